"""The road surface, measured by stereo."""
