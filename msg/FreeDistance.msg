# How far the road was seen to be free, along our path and from the bumper that leads.
string OBSTACLE=obstacle  # Something stands there
string UNSEEN=unseen  # Stereo finds no road there, as in darkness, in fog or over a crest
string OUT_OF_VIEW=out_of_view  # Our path leaves the image
string REACH=reach  # Further on, the rig could overlook a small thing
string OTHER_PATH=other_path  # Our path has just changed, and the road was viewed along the old one

std_msgs/Header header  # As in the frame's TrackedScene
uint64 frame_number
float64 distance_m  # Zero where the road was not seen
string end  # Why it ends there: one of the constants above
float64 needed_m  # What the status `clear` needs at our speed
float64 hidden_m  # How much of the road lies below the image; infinite where none of it is in view
float64 bumper_m  # From the vehicle frame's origin to where these distances start
string lead_reason  # Why the frame's LeadObject is untrusted: fixed words, a colon and the detail. Else empty
