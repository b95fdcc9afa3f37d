# How the two cameras differ in time, how much they move against each other, and what soils them.
std_msgs/Header header  # The stamp of the last pair that was used, and the left optical frame
uint64 frame_number  # As in StereoPair; 0 where the estimate follows no frame, as at start-up or after a reset

# The right camera is exposed later than the left by gap_s + stamp_share * (right stamp - left stamp).
float64 gap_s
float64 stamp_share
float64 gap_sigma_s  # Of that sum
float64 flex_px  # How far the disparity offset has swung from end to end; zero for a stiff rig
float64 sample_period_s  # Calibration needs a pair at least this often; zero for every frame

# Where water or dirt on a lens bends the rays: the column, the row and the bend of each patch in turn.
float64[] bent_patches_px
