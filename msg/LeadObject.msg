# The nearest track that is in our path, or about to enter it. This is no certified safety function.
string CLEAR=clear  # The road was seen to be free for as far as we need
string FOLLOWING=following
string UNTRUSTED=untrusted  # There may be a lead that we miss. The frame's FreeDistance gives the reason
int64 NO_TRACK=-1

std_msgs/Header header  # As in the frame's TrackedScene
uint64 frame_number
string status  # One of the constants above
int64 track_id  # NO_TRACK where there is no lead. The numbers are then NaN

float64 gap_m  # Along our path, from our front
float64 gap_sigma_m
float64 relative_speed_m_s  # The gap's rate of change; NaN while it is unknown
float64 relative_acceleration_m_s2
float64 time_gap_s  # Gap over our own speed; NaN while that is unknown
float64 time_to_collision_s  # Infinite unless the gap is surely closing
