# What the images alone tell of the rig, beside the vertical offset. It applies from the next frame on.
std_msgs/Header header  # The stamp of the last pair that was used, and the left optical frame
uint64 frame_number  # As in StereoPair; 0 where the estimate follows no frame, as at start-up or after a reset

OffsetEstimate disparity_offset  # From our motion alone. The topic disparity_offset has the one that is applied
Misalignment misalignment
bool misalignment_is_learnt
builtin_interfaces/Time checked  # Up to when the disparity offset was measured, or seen not to have changed
float64 jump_px  # How far disparities may be off in another frame than this one, while the rig moves; else zero
uint32 knock_count  # Counts the moves of the rig. What was learnt before one is out of date

OwnMotion odometry  # From the images, in the middle of the last span
float64 acceleration_m_s2
float64 yaw_acceleration_rad_s2
