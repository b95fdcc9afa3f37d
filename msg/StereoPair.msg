# A frame that the detection node has taken on: paired, decoded and rectified once for all the nodes.
std_msgs/Header header  # The left image's stamp and optical frame
uint64 frame_number  # Counts these pairs from 1, so a gap downstream is a dropped frame
StereoRig rig
OffsetEstimate vertical_offset  # What every matcher applies to this frame; the images are not shifted by it
sensor_msgs/Image left  # mono8
sensor_msgs/Image right  # mono8; on the topic pair, with its Misalignment taken out
