"""Keeps the rig calibrated while it drives.

`RigCalibrator` learns from the images alone. A refiner compares stereo with radar, and fuses the two.
"""
