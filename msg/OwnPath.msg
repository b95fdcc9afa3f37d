# Our predicted path: an arc from the origin of the vehicle frame.
std_msgs/Header header  # As in the frame's TrackedScene
uint64 frame_number
float64 curvature_per_m  # Positive to the left
float64 course_rad  # Where it sets off to, anticlockwise from our forward axis
float64 width_m
bool is_measured  # False where our motion is unknown, and the path is only assumed
