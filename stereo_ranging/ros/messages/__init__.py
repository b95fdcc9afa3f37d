"""Our data types to ROS messages, and back."""
