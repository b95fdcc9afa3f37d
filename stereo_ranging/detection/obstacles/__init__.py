"""Obstacles on the road, found by stereo alone."""
