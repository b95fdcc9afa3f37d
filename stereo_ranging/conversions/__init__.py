"""Standard ROS messages as plain data. Duck-typed, for rclpy and rosbags alike."""
