# What is known of a Track beside its own fields.
int64 id
float64 heading_rad  # Of its long axis, anticlockwise from our forward axis. Its size is along and across that
float64 heading_sigma_rad
bool heading_is_directed  # Whether its travel has told its front from its back
float64 acceleration_m_s2  # Along our forward axis, relative to us; NaN while it is unknown
