# An object's closest point, from one frame and one source of depth.
bool valid  # False where this source has no answer; the numbers are then NaN
float64 depth_m  # Along the left camera's optical axis
float64 depth_sigma_m
geometry_msgs/Point position_m  # In the vehicle frame
float64[9] covariance_m2  # Of position_m, row by row
