# One object in the rectified left image.
Box box
string label  # Lower case: car, van, truck, bus, person, bicycle, motorcycle, obstacle, or a detector's own word
float64 score  # From 0 to 1
Keypoint[] keypoints
float32[] appearance  # The detector's features at the box's centre; empty where it has none
