# One entry for each detection, in order, with all that is needed to turn them into metres.
std_msgs/Header header  # The left image's stamp and optical frame
uint64 frame_number  # As in StereoPair
StereoRig rig
ObjectDisparity[] objects
Road road
string pair_fault  # Why the pair cannot be trusted, in which case nothing is matched; empty for a sound pair
OffsetEstimate vertical_offset  # As applied to this frame
float64 detect_ms
float64 match_ms  # All the work from two grey images and boxes to these disparities
