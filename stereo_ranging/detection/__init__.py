"""Boxes, from a CNN, another detector or stereo alone."""
