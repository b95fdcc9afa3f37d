# Our own motion, in the vehicle frame.
bool valid  # False where it is unknown
builtin_interfaces/Time stamp
float64 forward_m_s
float64 left_m_s
float64 yaw_rate_rad_s
