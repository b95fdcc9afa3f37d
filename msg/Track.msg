# A confirmed object, in the vehicle frame (forward, left, up).
string UNKNOWN=unknown
string UNCHECKED=unchecked
string RELIABLE=reliable
string CONFLICTING=conflicting

int64 id
string label
float64 score  # From 0 to 1
Box box
geometry_msgs/Point position_m  # The closest point
geometry_msgs/Vector3 velocity_m_s  # Relative to our vehicle; z is 0
float64[16] covariance  # Of x, y (m), vx and vy (m/s), row by row
geometry_msgs/Vector3 absolute_velocity_m_s  # Over the ground; x and y are NaN while our own speed is unknown, z is 0
string speed_status  # One of the constants above: how the speed fared against the monocular estimate
geometry_msgs/Point centre_m  # The middle of the object
geometry_msgs/Vector3 size_m  # Length, width and height, along and across the heading in TrackState
float64 age_s
float64 unseen_s  # Zero while the detector's newest answer holds the object; otherwise its box is followed, or the track coasts
float64 time_to_collision_s  # Infinite when the gap is not closing
