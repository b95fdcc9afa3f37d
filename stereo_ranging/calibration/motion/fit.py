"""Our motion between two images and the error of stereo's disparities, fitted together.

A static point moves in the image in proportion to its true disparity. So flow gives each point's
disparity up to one common factor, and what stereo reads on top of that is its error.
"""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.flow import Flow
from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import StereoRig

ERROR = slice(6, 10)
"""Among the unknowns, after a rotation vector and a translation: the factors of `Points.error_terms`."""
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]
"""The axes in a cross product."""


class Fit(NamedTuple):
    earlier_from_now: Transform
    error_px: Floats
    """What must still be added to the disparities, as the factors of `Points.error_terms`."""
    information: Floats
    """4x4, of that error: what the points tell, without its prior."""
    evidence: Floats
    """That information times the error which the points alone would give."""
    travel_sigma_m: float
    travel_per_error: Floats
    """3x4: how the translation would follow, if the error were known to be another."""
    is_inlier: Mask


def consensus_motion(flow: Flow, guess: Transform, travels_m: Floats, rig: StereoRig) -> Transform:
    """The turn and the travel straight ahead that most points agree with.

    Each point proposes a turn for each of `travels_m`. The first travel wins a tie.
    """
    ahead = rig.vehicle_from_camera.rotation[0]
    rays, seen = rig.rays(flow.points.pixels) @ guess.rotation.T, rig.rays(flow.earlier_px)
    steps = travels_m[:, None, None] * (flow.points.disparities_px / rig.focal_baseline_px_m)[:, None] * ahead
    turns_rad = (_bearings_rad(seen) - _bearings_rad(rays + steps)).astype(np.float32)
    tolerance_rad = tuning.CONSENSUS_TOLERANCE_SIGMAS * np.sqrt(flow.covariances_px2[0, 0, 0]) / rig.fx_px
    across, down = (turns_rad[:, :, None, axis] - turns_rad[:, None, :, axis] for axis in range(2))
    votes = (1 / (1 + (across**2 + down**2) / np.float32(tolerance_rad**2))).sum(axis=2)
    travel, point = np.unravel_index(votes.argmax(), votes.shape)
    yaw_rad, pitch_rad = turns_rad[travel, point].tolist()
    return Transform(
        _rotation(np.array([-pitch_rad, yaw_rad, 0.0])) @ guess.rotation, travels_m[travel] * ahead
    )


def fit_motion(
    flow: Flow, start: Transform, pose_sigmas: Floats, error_sigmas_px: Floats, rig: StereoRig, steps: int
) -> Fit:
    """Robust Gauss-Newton. The priors are `start` and no error, with the given sigmas.

    Each point's true disparity is an unknown too. It is eliminated as in the Gauss-Helmert model, since
    a Jacobian taken at the noisy disparity would bias the error.
    """
    points, focal_px = flow.points, np.array([rig.fx_px, rig.fy_px])
    rays, terms = rig.rays(points.pixels), points.error_terms
    seen_px = flow.earlier_px - (rig.cx_px, rig.cy_px)
    noise_px2 = flow.covariances_px2 + tuning.FLOW_FLOOR_PX**2 * np.eye(2)
    stereo_px2, flow_weights = points.variances_px2 + tuning.DISPARITY_FLOOR_PX**2, _inverses(noise_px2)
    prior = np.concatenate([pose_sigmas, error_sigmas_px]) ** -2.0
    unknowns, corrections_px, jacobian = (
        np.zeros(len(prior)),
        np.zeros(len(rays)),
        np.empty((len(rays), 2, len(prior))),
    )
    for _ in range(steps):
        rotation, travel_m = _rotation(unknowns[:3]) @ start.rotation, start.translation_m + unknowns[3:6]
        corrected_px = points.disparities_px + terms @ unknowns[ERROR]
        inverse_depths = (corrected_px + corrections_px) / rig.focal_baseline_px_m
        turned = rays @ rotation.T
        moved = turned + inverse_depths[:, None] * travel_m
        depth_ratios = np.maximum(moved[:, 2:], 0.1)
        slopes = moved[:, :2] / depth_ratios
        projection = np.concatenate([np.tile(np.eye(2), (len(rays), 1, 1)), -slopes[:, :, None]], axis=2)
        projection *= (focal_px / depth_ratios)[:, :, None]
        per_disparity = projection @ travel_m / rig.focal_baseline_px_m
        jacobian[:, :, :3] = (
            turned[:, None, _NEXT] * projection[..., _LAST] - turned[:, None, _LAST] * projection[..., _NEXT]
        )
        jacobian[:, :, 3:6] = projection * inverse_depths[:, None, None]
        jacobian[:, :, ERROR] = per_disparity[:, :, None] * terms[:, None]
        residuals_px = seen_px - slopes * focal_px + per_disparity * corrections_px[:, None]

        # A point without clear parallax may be travelling with us, so its disparity is not trusted.
        along = (flow_weights @ per_disparity[:, :, None])[:, :, 0]
        by_flow_px2 = 1 / ((along * per_disparity).sum(axis=1) + 1e-9)
        by_flow_px = corrected_px + (along * residuals_px).sum(axis=1) * by_flow_px2
        is_static = by_flow_px > tuning.MIN_PARALLAX_PX + tuning.PARALLAX_SIGMAS * np.sqrt(by_flow_px2)
        disparity_px2 = np.where(is_static, stereo_px2, tuning.UNTRUSTED_DISPARITY_PX**2)
        jacobian[:, :, ERROR] *= is_static[:, None, None]

        weights = _inverses(
            noise_px2 + disparity_px2[:, None, None] * per_disparity[:, :, None] * per_disparity[:, None]
        )
        weighted = (weights @ residuals_px[:, :, None])[:, :, 0]
        squares = (weighted * residuals_px).sum(axis=1)
        variance_factor = max(_variance_factor(squares), tuning.MIN_SPREAD**2)
        shares = 1 / (1 + squares / (tuning.OUTLIER_SIGMAS**2 * variance_factor)) ** 2
        pulls = (weights @ jacobian * (shares / variance_factor)[:, None, None]).reshape(-1, len(prior))
        information = pulls.T @ jacobian.reshape(-1, len(prior))
        covariance = np.linalg.inv(information + np.diag(prior))
        step = covariance @ (pulls.T @ residuals_px.ravel() - prior * unknowns)
        unknowns += step
        left_px = residuals_px - jacobian @ step
        corrections_px = disparity_px2 * ((weights @ left_px[:, :, None])[:, :, 0] * per_disparity).sum(
            axis=1
        )
        corrections_px *= shares > tuning.MIN_INLIER_WEIGHT
    motion = Transform(_rotation(unknowns[:3]) @ start.rotation, start.translation_m + unknowns[3:6])
    posterior = np.linalg.inv(covariance[ERROR, ERROR])
    travel_sigma_m = float(np.sqrt(covariance.diagonal()[3:6].sum()))
    error_px, is_inlier = unknowns[ERROR], shares > tuning.MIN_INLIER_WEIGHT
    return Fit(
        motion,
        error_px,
        posterior - np.diag(prior[ERROR]),
        posterior @ error_px,
        travel_sigma_m,
        covariance[3:6, ERROR] @ posterior,
        is_inlier,
    )


def _variance_factor(squares: Floats) -> float:
    """From the 40th percentile, which is 1.02 for two degrees of freedom. So most points may be outliers."""
    rank = int(0.4 * len(squares))
    return float(np.partition(squares, rank)[rank]) / 1.02


def _rotation(vector_rad: Floats) -> Floats:
    return cv2.Rodrigues(vector_rad)[0]


def _bearings_rad(rays: Floats) -> Floats:
    across, down, ahead = np.moveaxis(rays, -1, 0)
    return np.stack([np.arctan2(across, ahead), np.arctan2(down, np.hypot(across, ahead))], axis=-1)


def _inverses(matrices: Floats) -> Floats:
    """Of symmetric (N, 2, 2) matrices. NumPy's general routine takes ten times as long."""
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] ** 2
    return matrices[:, ::-1, ::-1] * np.array([[1, -1], [-1, 1]]) / determinants[:, None, None]
