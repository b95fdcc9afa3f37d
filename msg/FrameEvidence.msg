# What the tracker needs to know of a frame's images. It is published just before the Detections.
std_msgs/Header header  # As in those
uint64 frame_number

# The road along `path`. Distances run from the vehicle frame's origin, and rest on raw disparities.
OwnPath path
float64 start_m  # Where the road comes into view
float64 end_m  # Up to where it is free
float64 end_disparity_px  # NaN where no road was seen
string end  # As in FreeDistance
float64 obstacle_height_m  # Of what stands at the end, as far as it was matched
float64 obstacle_left_m  # From the path's middle

bool is_repeat  # The left image is the same as the one before
uint32 broken_box_count  # Boxes that were dropped as inverted, not finite, or off the image
