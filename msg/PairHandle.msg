# A StereoPair whose images stay in the sender's memory, where nodes on the same host read them.
# It is of no use in a bag: record the StereoPair instead.

std_msgs/Header header  # As in StereoPair
uint64 frame_number
StereoRig rig
OffsetEstimate vertical_offset

# The memory is this open file of this process. The token is part of the file's name.
uint32 process_id
uint32 descriptor
uint64 token
uint64 serial  # Counts the pairs that were written to it
