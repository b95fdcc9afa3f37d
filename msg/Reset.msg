# Tells every node to forget the calibration that it has learnt.
bool unrelated  # Forget tracks and all other history too: the next frame is of another scene and rig
