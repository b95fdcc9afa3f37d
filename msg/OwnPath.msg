# Our predicted path: an arc from the origin of the vehicle frame. It goes straight on after a turn of
# 0.015 / |curvature_per_m| rad, but at least 0.5 rad and at most 1 rad.
std_msgs/Header header  # As in the frame's TrackedScene
uint64 frame_number
float64 curvature_per_m  # Positive to the left
float64 course_rad  # Where it sets off to, anticlockwise from our forward axis. Near pi while we reverse
float64 width_m
bool is_measured  # False where our motion is unknown, and the path is only assumed
