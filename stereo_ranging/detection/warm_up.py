"""A tiny made-up scene, on which every compiled loop runs once before the first frame."""

import numpy as np

from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair


def warm_up_pair() -> StereoPair:
    """A level road of random dots, with a small box on it."""
    width, height, horizon, camera_height_m, baseline_m = 256, 128, 48, 1.5, 0.3
    mount = Transform(BODY_FROM_OPTICAL, np.array([0.0, 0.0, camera_height_m]))
    rig = StereoRig(width, height, 400.0, 400.0, width / 2, horizon, width / 2, baseline_m, mount)
    rows, columns = np.indices((height, width))
    shifts = np.rint(np.maximum(rows - horizon, 0) * baseline_m / camera_height_m).astype(int)
    shifts[80:108, 114:142] = shifts[108, 0]
    right = np.random.default_rng(0).integers(0, 256, (height, width), np.uint8)
    return StereoPair(0, rig, right[rows, columns - shifts], right)
