"""What the row shifts of one pair's corners say about the rig."""

from math import degrees, hypot, inf
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.correction import right_slopes
from stereo_ranging.calibration.estimates import NO_TEXTURE, OUT_OF_STEP
from stereo_ranging.calibration.motion.flow import Keyframe
from stereo_ranging.calibration.rig_filter import (
    AHEAD,
    OFFSET,
    ROLL,
    SCALE,
    TWIST,
    VERTICAL,
    RigFilter,
    seen_terms,
)
from stereo_ranging.calibration.robust_fit import LinearFit, robust_fit
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.velocity import AT_REST, Velocity
from stereo_ranging.matching.corners.stereo import StereoCorners, match_corners, refine_matches
from stereo_ranging.matching.pair_geometry import judge_geometry
from stereo_ranging.parameters import Parameters

_ROW_TERMS = [VERTICAL, ROLL, SCALE, TWIST, AHEAD]
_AHEAD = _ROW_TERMS.index(AHEAD)


class PairRows(NamedTuple):
    corners: StereoCorners
    fit: LinearFit
    """The factors of `row_terms`, and then how far the right camera was ahead and below, in baselines."""
    errors_px: Floats
    sigmas_px: Floats
    """What the fit leaves of each corner's row shift, and how much it should."""

    def add_to(
        self, rig_filter: RigFilter, velocity: Velocity | None, pair: StereoPair, shake_px: float
    ) -> None:
        effects = seen_terms(velocity or AT_REST, pair.stamp_gap_ns, pair.rig)[_ROW_TERMS]
        # Near corners blur and shear while we drive on, so a camera that is far ahead spoils the rest too.
        least_ahead = abs(self.fit.factors[_AHEAD]) - 3 * self.fit.covariance[_AHEAD, _AHEAD] ** 0.5
        ahead = max(least_ahead, abs(effects[_AHEAD] @ rig_filter.terms))
        added_sigmas_px = np.multiply(tuning.AHEAD_ROW_ERRORS, ahead**2 * pair.rig.fx_px) + shake_px
        prior_sigma = tuning.WEAK_PRIOR_AHEAD_M / pair.rig.baseline_m
        sigma = hypot(tuning.AHEAD_SHARED, ahead / 2) if velocity else prior_sigma
        shared = np.append(tuning.ROW_SHARED_PX / rig_filter.reaches_px[:_AHEAD] + added_sigmas_px, sigma)
        rig_filter.add_rows(effects, self.fit.measurement(shared))


def row_terms(right_px: Floats, rig: StereoRig) -> Floats:
    """Their factors are the vertical offset, roll, scale and twist."""
    u, v = right_slopes(right_px, rig)
    return np.column_stack([np.ones(len(u)), u, v, u * v])


def fit_rows(now: Keyframe, seen: Floats, vertical_px: float, parameters: Parameters) -> PairRows | str:
    """`seen` are the filter's terms, as this pair should show them. A useless pair gives the reason."""
    rig, stereo = now.pair.rig, parameters.stereo
    margin_px = tuning.MAX_MISALIGNMENT * rig.width_px / 2
    reach_px = stereo.disparity_range / 2 + margin_px, parameters.rectification.max_offset_px + margin_px
    middle_px = rig.principal_shift_px + stereo.min_disparity + stereo.disparity_range / 2
    matches = match_corners(now.left, now.right, parameters.motion.corners, reach_px, middle_px)
    corners, images = refine_matches(now.left, now.right, matches), (now.left, now.right)
    if len(corners.left_px) < tuning.ROW_MIN_CORNERS:
        return judge_geometry(now.pair, images, vertical_px, parameters).fault or NO_TEXTURE

    (across_px, rows_px), terms = (corners.right_px - corners.left_px).T, row_terms(corners.right_px, rig)
    raw_px = -across_px - rig.principal_shift_px
    variances_px2 = corners.variances_px2[:, 1] + tuning.CORNER_FLOOR_PX**2
    prior_sigma = *[tuning.WEAK_PRIOR_RAD * rig.fy_px] * 3, tuning.WEAK_PRIOR_AHEAD_M / rig.baseline_m
    sigmas, ahead = (inf, *prior_sigma, tuning.BASELINE_TILT_SIGMA_RAD), seen[AHEAD]
    terms = np.column_stack([terms, raw_px, np.median(raw_px) - raw_px])
    for _ in range(tuning.ROUGH_STEPS):  # The rows are not linear in how far the right camera is ahead.
        ahead_px = terms[:, SCALE] * (raw_px + seen[OFFSET]) / np.maximum(1 - ahead * terms[:, ROLL], 0.2)
        terms[:, _AHEAD] = ahead_px
        fit = robust_fit(terms, rows_px - ahead * ahead_px, variances_px2, sigmas)
        step, ahead = fit.factors[_AHEAD], ahead + fit.factors[_AHEAD]
        if abs(step) < tuning.SETTLED_AHEAD_BASELINES:
            break
    fit.factors[_AHEAD] = ahead
    if abs(ahead) > tuning.MAX_AHEAD_BASELINES:
        return OUT_OF_STEP
    # At one depth, a camera that is ahead looks like one that has zoomed.
    shape_px = fit.factors[:4] * (0, 1, 1, 1) + (0, 0, ahead * np.median(raw_px + seen[OFFSET]), 0)
    roll_rad = shape_px[ROLL] / rig.fy_px
    scale = min(shape_px[SCALE], fit.factors[SCALE], key=abs) / rig.fy_px
    if max(abs(roll_rad), abs(scale)) > tuning.MAX_MISALIGNMENT:
        how = f"the right one is rolled by {degrees(roll_rad):.2f} degrees and scaled by {scale:.2%}"
        return f"the images are not rectified: {how}; calibrate the cameras again"

    # What travels with us does not move while a late camera drives on.
    sigmas_px = corners.variances_px2[:, 1] ** 0.5 + abs(ahead_px) * max(abs(ahead), abs(seen[AHEAD]))
    rows = PairRows(corners, fit, rows_px - terms @ fit.factors, sigmas_px)
    # No fault leaves many corners in the known rows and well this side of infinity, so the check is spared.
    near_count = np.sum(raw_px[fit.is_inlier] > parameters.calibration.max_disparity_offset_px + 1)
    is_as_known = abs(fit.factors[VERTICAL] - vertical_px) < 1
    if is_as_known and near_count > tuning.SOUND_SHARE * parameters.motion.corners:
        return rows
    fault, _ = judge_geometry(
        now.pair, images, vertical_px, parameters, lambda at: row_terms(at, rig) @ shape_px
    )
    return fault or rows
