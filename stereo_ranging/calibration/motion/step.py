"""How the disparities have changed from one sampled pair to the next, beyond what our motion explains.

The same few corners are matched in both pairs. That is quick and exact, and works while we stand still.
"""

from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.fit import fit_motion
from stereo_ranging.calibration.motion.flow import Keyframe, Points, fine_flow
from stereo_ranging.calibration.robust_fit import LinearFit, robust_fit
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.velocity import Velocity
from stereo_ranging.matching.corners.stereo import StereoCorners, match_again


class Followed(NamedTuple):
    before: Points
    corners: StereoCorners
    """The same points, in the new pair."""
    growths_px: Floats
    """What our motion has added to their disparities."""
    velocity: Velocity


def follow(points: Points, earlier: Keyframe, now: Keyframe, guess: Velocity) -> Followed | None:
    """`points` are of the earlier pair. Returns None where too few are found again."""
    duration_s, rig = now.seconds_since(earlier), now.pair.rig
    guessed = guess.over(duration_s).inverse()
    reach_px = rig.fx_px * min(tuning.STEP_REACH_RAD_S * duration_s, tuning.ROUGH_REACH_RAD[1])
    flow = fine_flow((earlier.left, now.left), points, guessed, rig, (reach_px, reach_px))
    if len(flow.found_px) < tuning.MIN_INLIERS:
        return None
    fit = fit_motion(flow, guessed, np.full(5, 1e-3), rig, tuning.FINE_STEPS)
    moved, points, left_px = fit.motion, flow.points.where(fit.is_inlier), flow.found_px[fit.is_inlier]
    depth_ratios = rig.rays(points.pixels) @ moved.rotation[2]
    depth_ratios += points.disparities_px * moved.translation_m[2] / rig.focal_baseline_px_m
    growths_px = points.disparities_px * (1 / depth_ratios - 1)
    guesses_px = left_px + points.right_px - points.pixels - growths_px[:, None] * (1, 0)
    reaches_px = tuning.MAX_STEP_RAD * rig.fx_px, 2.0
    corners, kept = match_again(now.left, now.right, left_px, guesses_px, reaches_px)
    if len(kept) < tuning.MIN_INLIERS:
        return None
    return Followed(points.where(kept), corners, growths_px[kept], Velocity.of(moved.inverse(), duration_s))


def fit_step(followed: Followed, now: Points, rig: StereoRig) -> LinearFit:
    """`now` are its corners, corrected as the earlier ones were. The factors are those of `error_terms`."""
    before, _, growths_px, _ = followed
    variances_px2 = before.variances_px2 + now.variances_px2 + tuning.CORNER_FLOOR_PX**2
    variances_px2 += (tuning.GROWTH_SIGMA * growths_px) ** 2
    steps_px = before.disparities_px + growths_px - now.disparities_px
    sigmas = [*[tuning.WEAK_PRIOR_RAD * rig.fx_px] * 4, tuning.GROWTH_SIGMA]
    return robust_fit(np.column_stack([now.error_terms[:, :4], growths_px]), steps_px, variances_px2, sigmas)
