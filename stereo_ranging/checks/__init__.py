"""A few general questions, which name a wrong calibration, mount, detector, odometry or radar."""
