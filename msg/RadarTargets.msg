# Radar targets that are already in the vehicle frame, as a replay sends them.
# Each array holds three numbers for each target. Positions are finite; other unknowns are NaN.
std_msgs/Header header  # The scan's stamp, and the vehicle frame (forward, left, up)
float64[] positions_m  # x, y, z
float64[] velocities_m_s  # x, y, z, relative to our vehicle
float64[] sizes_m  # Length, width, height
