"""The row shifts of one pair's corners, as a vertical offset, roll, scale and twist."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.correction import right_slopes
from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.matching.corners.stereo import StereoCorners

OFFSET, ROLL, SCALE, TWIST = range(4)
_MAD_TO_SIGMA = 1.4826


class RowFit(NamedTuple):
    terms_px: Floats
    """Of `row_terms`. Roll, scale and twist are those of `Misalignment`, times the focal length."""
    sigmas_px: Floats
    is_inlier: Mask


def row_terms(right_px: Floats, rig: StereoRig) -> Floats:
    u, v = right_slopes(right_px, rig)
    return np.column_stack([np.ones(len(u)), u, v, u * v])


def fit_rows(corners: StereoCorners, rig: StereoRig) -> RowFit:
    """By iteratively reweighted least squares.

    A baseline that is not level shifts rows in proportion to disparity. No warp can correct that, but it is
    fitted too, because on the road it would pass for scale.
    """
    across_px, rows_px = (corners.right_px - corners.left_px).T
    terms = np.column_stack([row_terms(corners.right_px, rig), np.median(across_px) - across_px])
    prior = np.diag(
        np.array(
            [np.inf, *(rig.fy_px * sigma for sigma in tuning.ROW_TERM_SIGMAS), tuning.BASELINE_TILT_SIGMA_RAD]
        )
        ** -2.0
    )
    weights = 1 / (corners.variances_px2[:, 1] + tuning.ROW_FLOOR_PX**2)
    sigmas = (rows_px - np.median(rows_px)) * np.sqrt(weights)
    for _ in range(tuning.ROW_FIT_STEPS):
        spread = max(_MAD_TO_SIGMA * float(np.median(abs(sigmas))), tuning.MIN_SPREAD)
        weighted = terms.T * (weights / (spread**2 + (sigmas / tuning.ROW_OUTLIER_SIGMAS) ** 2))
        covariance = np.linalg.inv(weighted @ terms + prior)
        fitted_px = covariance @ (weighted @ rows_px)
        sigmas = (rows_px - terms @ fitted_px) * np.sqrt(weights)
    is_inlier = abs(sigmas) < tuning.OUTLIER_SIGMAS * spread
    return RowFit(fitted_px[:4], np.sqrt(covariance.diagonal()[:4]), is_inlier)
