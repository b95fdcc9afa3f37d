"""What one stereo pair shows of the road along our path."""
