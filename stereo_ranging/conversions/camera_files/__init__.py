"""The files in which other programs keep a stereo camera's calibration."""
