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

uint8 image_change  # The most that a sampled pixel has changed since the last left image; 255 if unknown
uint32 broken_box_count  # Boxes that were dropped as inverted, not finite, or off the image
Tracklet[] tracklets  # One for each box

Misalignment misalignment  # As it was taken out of the right image
float64 shift_px  # What the same warp has added to every disparity, for a late camera in a turn
int64 stamp_gap_ns  # The right image's stamp minus the left one's
bool awaits_calibration  # The rig moves, so the frame is ranged with the RigUpdate that it leads to
bool has_new_boxes  # False where the detector has not answered since the last frame
float64 boxes_age_s  # Since the image of its newest answer
int64 wrong_step_start_ns  # The latest step in which the stamps repeated or jumped, for a few seconds after it
int64 wrong_step_end_ns  # Both are zero where there is none
