# A frame's result.
std_msgs/Header header  # The left image's stamp, and the vehicle frame (forward, left, up)
uint64 frame_number  # As in StereoPair
RangedObject[] objects  # One for each detection, in order; those that a check withholds come last
Track[] tracks  # The confirmed tracks, coasting ones included

# Both as applied to this frame, so learnt from the frames before it.
OffsetEstimate vertical_offset
OffsetEstimate disparity_offset

string pair_fault  # Why stereo was not trusted in this frame; empty for a sound pair
float64 detect_ms
float64 match_ms
float64 total_ms  # Detection, matching and tracking, without the time between nodes
