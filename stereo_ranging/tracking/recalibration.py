"""Moves the tracks as if a new calibration had always applied, so that its change is taken for no motion."""

from math import atan2, cos, sin

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.motion_model import POSITION, VELOCITY
from stereo_ranging.tracking.size_history import drop_outdated_samples
from stereo_ranging.tracking.state import States, depth_of, is_on_stereo


def remount(states: States, new_from_old: Transform) -> None:
    turn, points_m = new_from_old.rotation, states["last_point_m"]
    turn_rad = atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])
    turning = np.array([[cos(turn_rad), sin(turn_rad)], [-sin(turn_rad), cos(turn_rad)]])
    places_m = np.column_stack([states["estimate"][:, POSITION], points_m[:, 2]])
    moves_m = (new_from_old.apply(places_m) - places_m)[:, None, POSITION]
    for means in states["estimate"][:, None], states["mode_means"]:
        means[..., POSITION] += moves_m
        means[..., VELOCITY] = means[..., VELOCITY] @ turning
    states["first_bin_rad"] += turn_rad
    points_m[:] = new_from_old.apply(points_m)


@hot_loop
def apply_offset_step(states: States, step_px: float, camera: Pinhole) -> None:
    """Each track moves along its ray, as if every past range had been that many times longer."""
    step_per_m, origin_m = step_px / camera.focal_baseline_px_m, camera.translation_m
    for one in states:
        drop_outdated_samples(one, step_px)
        if not is_on_stereo(one):
            continue
        rate_m_s = one.estimate[2] * camera.rotation[0, 2] + one.estimate[3] * camera.rotation[1, 2]
        factor = 1 / min(
            max(1 + step_per_m * depth_of(one, camera), 1 / tuning.MAX_RESCALE), tuning.MAX_RESCALE
        )
        factor_per_s = -(factor**2) * step_per_m * rate_m_s
        _rescale(one.estimate[:], one.covariance[:], origin_m, factor, factor_per_s)
        for mode in range(len(one.mode_means)):
            _rescale(one.mode_means[mode], one.mode_covariances[mode], origin_m, factor, factor_per_s)
        for axis in range(3):
            one.last_point_m[axis] = origin_m[axis] + (one.last_point_m[axis] - origin_m[axis]) * factor


@inlined
def _rescale(mean: Floats, covariance: Floats, origin_m: Floats, factor: float, factor_per_s: float) -> None:
    from_camera_m = mean[0] - origin_m[0], mean[1] - origin_m[1]
    for i in range(len(mean)):
        mean[i] *= factor
        for j in range(len(mean)):
            covariance[i, j] *= max(factor, 1) ** 2
    for axis in range(2):
        mean[axis] = from_camera_m[axis] * factor + origin_m[axis]
        mean[2 + axis] += from_camera_m[axis] * factor_per_s
