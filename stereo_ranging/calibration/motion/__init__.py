"""The disparity error and our own speed, from the motion of the static scene."""
