# The disparity across each box, from which its heading is fitted. It is published just before the ObjectDisparities.
std_msgs/Header header  # As in those
uint64 frame_number
float64[] profiles  # For each object in order: 8 columns (px), 8 raw disparities (px) and 8 variances. Unknown is NaN
