# How the pixels of one box of the Detections have moved since the left image before.
Box box  # Exactly as in the Detections
int64 id  # The same for all boxes that one object's pixels have led to
bool is_followed  # Its pixels gave the box, because the detector has missed it or has not answered
float64 duration_s  # Since the image before. It is zero, as are the rest, where the pixels are new
float64 column_px  # Where their middle was
float64 shift_px  # To the right
float64 scale  # Their height over what it was
float64 shift_sigma_px
float64 scale_sigma
