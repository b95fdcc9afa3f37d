# A dense map of raw disparities, with its rig, for the radar refiner.
std_msgs/Header header  # The left image's stamp and optical frame
uint64 frame_number  # As in StereoPair
StereoRig rig
sensor_msgs/Image image  # 32FC1, in pixels, net of the principal points. Invalid pixels lie below the minimum
float64 min_disparity_px
float64 max_disparity_px
