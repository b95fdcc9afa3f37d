"""Follows each box's pixels from one left image to the next."""
