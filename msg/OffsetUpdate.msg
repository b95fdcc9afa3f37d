# An estimator's state after a frame. It applies from the next frame on.
std_msgs/Header header  # That frame's stamp and the left optical frame
uint64 frame_number  # As in StereoPair; 0 where the estimate follows no frame, as at start-up or after a reset
OffsetEstimate estimate
