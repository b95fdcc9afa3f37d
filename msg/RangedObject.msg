# One detection, ranged from this frame alone.
string REFINED_STEREO=refined_stereo
string STEREO=stereo
string GROUND=ground
string SIZE=size
int64 NO_TRACK=-1

Detection detection
float64 disparity_px  # The raw disparity behind clp_by_stereo; NaN where there is none
ClosestPoint clp_by_stereo
ClosestPoint clp_by_gpt  # From where the box meets the ground
ClosestPoint clp_by_size  # From the box's apparent size
string source  # Which of them to use: one of the constants above, or empty where nothing can range the object
int64 track_id  # NO_TRACK until the track is confirmed
