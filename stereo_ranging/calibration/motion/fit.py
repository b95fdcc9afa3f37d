"""Our motion between two images and the error of stereo's disparities, fitted together.

A static point moves in the image in proportion to its true disparity. So flow gives each point's
disparity up to one common factor, and what stereo reads on top of that is its error.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.flow import Flow
from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import Transform, rotation_by
from stereo_ranging.core.rig import Pinhole, StereoRig
from stereo_ranging.kernels.jit import hot_loop

_TURN_X, _TURN_Y, _TURN_Z, _TRAVEL_X, _TRAVEL_Y, _TRAVEL_Z, _FIRST_ERROR = range(7)
_TURN, _TRAVEL = slice(_TURN_X, _TRAVEL_X), slice(_TRAVEL_X, _FIRST_ERROR)
ERROR = slice(_FIRST_ERROR, 11)
"""Among the unknowns, after a rotation vector and a translation: the factors of `Points.error_terms`."""
_RESIDUAL, _GAIN = 11, 12
"""Columns after the Jacobian's."""


class Fit(NamedTuple):
    motion: Transform
    """From the camera that saw the points to the one in whose image they were found."""
    error_px: Floats
    """What must still be added to the disparities, as the factors of `Points.error_terms`."""
    information: Floats
    """Of that error: what the points tell, without its prior."""
    evidence: Floats
    """That information times the error which the points alone would give."""
    travel_sigma_m: float
    travel_per_error: Floats
    """How the translation would follow, if the error were known to be another."""
    is_inlier: Mask


def consensus_motion(flow: Flow, guess: Transform, travels_m: Floats, rig: StereoRig) -> Transform:
    """The turn and the travel straight ahead that most points agree with.

    Each point proposes a turn for each of `travels_m`. The first travel wins a tie.
    """
    ahead = rig.vehicle_from_camera.rotation[0]
    rays, seen = rig.rays(flow.points.pixels) @ guess.rotation.T, rig.rays(flow.found_px)
    steps = travels_m[:, None, None] * (flow.points.disparities_px / rig.focal_baseline_px_m)[:, None] * ahead
    turns_rad = (_bearings_rad(seen) - _bearings_rad(rays + steps)).astype(np.float32)
    tolerance_rad = tuning.CONSENSUS_TOLERANCE_SIGMAS * np.sqrt(flow.covariances_px2[0, 0, 0]) / rig.fx_px
    across, down = (turns_rad[:, :, None, axis] - turns_rad[:, None, :, axis] for axis in range(2))
    votes = (1 / (1 + (across**2 + down**2) / np.float32(tolerance_rad**2))).sum(axis=2)
    travel, point = np.unravel_index(votes.argmax(), votes.shape)
    yaw_rad, pitch_rad = turns_rad[travel, point].tolist()
    turn = rotation_by(np.array([-pitch_rad, yaw_rad, 0.0]))
    return Transform(turn @ guess.rotation, travels_m[travel] * ahead)


def fit_motion(flow: Flow, start: Transform, error_sigmas: Floats, rig: StereoRig, steps: int) -> Fit:
    """Robust Gauss-Newton. The priors are `start` and no error, the latter with the given sigmas.

    Each point's true disparity is an unknown too. It is eliminated as in the Gauss-Helmert model, since
    a Jacobian taken at the noisy disparity would bias the error.
    """
    points, terms = flow.points, flow.points.error_terms
    rays, seen = rig.rays(points.pixels), rig.rays(flow.found_px)
    noise_px2 = flow.covariances_px2 + tuning.CORNER_FLOOR_PX**2 * np.eye(2)
    stereo_px2 = points.variances_px2 + tuning.CORNER_FLOOR_PX**2
    prior = np.concatenate([tuning.POSE_SIGMAS, error_sigmas]) ** -2.0
    unknowns, corrections_px = np.zeros(len(prior)), np.zeros(len(rays))
    rows = np.empty((len(rays), 2, _GAIN + 1))
    jacobian, residuals = rows[:, :, :_RESIDUAL], rows[:, :, _RESIDUAL]
    for _ in range(steps):
        turned = rays @ (rotation_by(unknowns[_TURN]) @ start.rotation).T
        disparities_px = points.disparities_px + terms @ unknowns[ERROR]
        travel_m = start.translation_m + unknowns[_TRAVEL]
        stereo = disparities_px, corrections_px, stereo_px2, terms
        _linearise(turned, travel_m, stereo, (seen, noise_px2), rig.pinhole, rows)
        squares = (residuals**2).sum(axis=1)
        # The 40th percentile is 1.02 for two degrees of freedom. So most points may be outliers.
        variance_factor = max(np.sort(squares)[int(0.4 * len(squares))] / 1.02, tuning.MIN_SPREAD**2)
        shares = 1 / (1 + squares / (tuning.OUTLIER_SIGMAS**2 * variance_factor)) ** 2
        flat = rows.reshape(-1, _GAIN + 1)
        sums = (flat.T * np.repeat(shares / variance_factor, 2)) @ flat
        covariance = np.linalg.inv(sums[:_RESIDUAL, :_RESIDUAL] + np.diag(prior))
        step = covariance @ (sums[:_RESIDUAL, _RESIDUAL] - prior * unknowns)
        unknowns += step
        is_inlier = shares > tuning.MIN_INLIER_WEIGHT
        corrections_px = ((residuals - jacobian @ step) * rows[:, :, _GAIN]).sum(axis=1) * is_inlier
    motion = Transform(rotation_by(unknowns[_TURN]) @ start.rotation, start.translation_m + unknowns[_TRAVEL])
    posterior, error_px = np.linalg.inv(covariance[ERROR, ERROR]), unknowns[ERROR]
    information, evidence = posterior - np.diag(prior[ERROR]), posterior @ error_px
    sigma_m, per_error = sqrt(covariance.diagonal()[_TRAVEL].sum()), covariance[_TRAVEL, ERROR] @ posterior
    return Fit(motion, error_px, information, evidence, sigma_m, per_error, is_inlier)


@hot_loop
def _linearise(
    turned: Floats,
    travel_m: Floats,
    stereo: tuple[Floats, ...],
    flow: tuple[Floats, ...],
    camera: Pinhole,
    rows: Floats,
) -> None:
    """Each point's two whitened rows: the Jacobian, the residual, and that one's gain on its disparity."""
    (disparities_px, corrections_px, stereo_px2, terms), (seen, noise_px2) = stereo, flow
    for point in range(len(rows)):
        x, y, z = turned[point]
        nearness = (disparities_px[point] + corrections_px[point]) / camera.focal_baseline_px_m
        depth_ratio = max(z + nearness * travel_m[2], 0.1)
        for axis in range(2):
            row, slope = rows[point, axis], (turned[point, axis] + nearness * travel_m[axis]) / depth_ratio
            focal_px = camera.fy_px if axis else camera.fx_px
            gain = focal_px / depth_ratio
            by_x, by_y, by_z = (1 - axis) * gain, axis * gain, -slope * gain
            row[_TURN_X], row[_TURN_Y] = y * by_z - z * by_y, z * by_x - x * by_z
            row[_TURN_Z] = x * by_y - y * by_x
            row[_TRAVEL_X], row[_TRAVEL_Y], row[_TRAVEL_Z] = by_x * nearness, by_y * nearness, by_z * nearness
            moved_px_m = by_x * travel_m[0] + by_y * travel_m[1] + by_z * travel_m[2]
            row[_GAIN] = moved_px_m / camera.focal_baseline_px_m
            row[_RESIDUAL] = (seen[point, axis] - slope) * focal_px + row[_GAIN] * corrections_px[point]
        across, down, noise = rows[point, 0], rows[point, 1], noise_px2[point]
        xx, xy, yy, gain_x, gain_y = noise[0, 0], noise[0, 1], noise[1, 1], across[_GAIN], down[_GAIN]
        # A point without clear parallax may be travelling with us, so its disparity is not trusted.
        along_x, along_y = yy * gain_x - xy * gain_y, xx * gain_y - xy * gain_x
        total = along_x * gain_x + along_y * gain_y + 1e-18
        by_flow_px = disparities_px[point] + (along_x * across[_RESIDUAL] + along_y * down[_RESIDUAL]) / total
        by_flow_sigma_px = sqrt((xx * yy - xy**2) / total)
        is_static = by_flow_px > tuning.MIN_PARALLAX_PX + tuning.PARALLAX_SIGMAS * by_flow_sigma_px
        variance_px2 = stereo_px2[point] if is_static else tuning.UNTRUSTED_DISPARITY_PX**2
        for term in range(terms.shape[1]):
            share = terms[point, term] * is_static
            across[_FIRST_ERROR + term], down[_FIRST_ERROR + term] = gain_x * share, gain_y * share
        across[_GAIN], down[_GAIN] = variance_px2 * gain_x, variance_px2 * gain_y
        xx, xy, yy = xx + across[_GAIN] * gain_x, xy + across[_GAIN] * gain_y, yy + down[_GAIN] * gain_y
        for column in range(_GAIN + 1):
            down[column] = (down[column] - xy / xx * across[column]) / sqrt(yy - xy**2 / xx)
            across[column] /= sqrt(xx)


def _bearings_rad(rays: Floats) -> Floats:
    across, down, ahead = np.moveaxis(rays, -1, 0)
    return np.stack([np.arctan2(across, ahead), np.arctan2(down, np.hypot(across, ahead))], axis=-1)
