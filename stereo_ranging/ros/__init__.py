"""The ROS 2 side: messages, the seven nodes, and running them as a graph."""
