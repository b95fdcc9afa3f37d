# One entry for each track of a TrackedScene, in order. It is published just before that.
std_msgs/Header header  # As in the frame's TrackedScene
uint64 frame_number
TrackState[] tracks
