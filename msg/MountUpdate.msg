# How the camera points otherwise than its mount says. It applies from the next frame on.
std_msgs/Header header  # The stamp of the last pair that was used, and the left optical frame
uint64 frame_number  # As in StereoPair; 0 where the estimate follows no frame, as at start-up or after a reset
float64 yaw_rad  # Positive where it points further left
float64 pitch_rad  # Positive where it points further down
