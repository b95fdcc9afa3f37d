"""Estimators that keep the rig calibrated while it drives."""
