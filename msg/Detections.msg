# A frame's boxes. As another detector's input, only the stamp and the objects are read.
std_msgs/Header header  # The left image's stamp and optical frame
uint64 frame_number  # As in StereoPair
Detection[] objects
Road road
float64 detect_ms  # Time spent finding them
