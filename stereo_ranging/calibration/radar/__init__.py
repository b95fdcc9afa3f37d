"""Compares radar targets with stereo, for the two refiners."""
