"""ROS 2 and ROS 1 bags, read without ROS."""
