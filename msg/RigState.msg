# What a frame's TrackedScene was made with, beside its two offsets.
std_msgs/Header header  # As in that TrackedScene
uint64 frame_number
Misalignment misalignment  # As it was taken out of the right image
OwnMotion own_motion  # From odometry, else from the images
