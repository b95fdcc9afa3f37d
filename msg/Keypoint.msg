# A named point in the rectified left image. Those named face_* outline the face that looks at us.
string name
float64 x_px
float64 y_px
float64 score  # From 0 to 1
