"""Finds how we moved over one span, from an earlier pair to the newest, among whatever else moves."""

from math import ceil
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.fit import Fit, consensus_motion, fit_motion
from stereo_ranging.calibration.motion.flow import Images, Points, fine_flow, rough_flow
from stereo_ranging.calibration.rig_filter import AHEAD, Measurement
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.velocity import Velocity

_OFFSET, _AHEAD = 0, 4
"""The first and the last of `Points.error_terms`."""


class Span(NamedTuple):
    points: Points
    fit: Fit
    """Its error and its evidence are relative to the disparities that were given."""

    @property
    def shows_no_step(self) -> bool:
        """None large enough to name, so a stiff rig is spared the measuring."""
        sigma_px = np.linalg.inv(self.fit.information + 1e-4 * np.eye(5)).item(0) ** 0.5
        return bool(abs(self.fit.error_px[_OFFSET]) + sigma_px < tuning.NAMED_MOVE_PX)

    def fits_ground(self, sought: Points) -> bool:
        """Traffic that keeps pace with us looks like a standstill. The road surface tells the two apart."""
        inliers = np.count_nonzero(self.fit.is_inlier & self.points.is_on_ground)
        is_hidden = np.count_nonzero(sought.is_on_ground) < tuning.MIN_GROUND_CORNERS
        return bool(is_hidden or inliers >= tuning.MIN_GROUND_INLIERS)

    def measurement(self, effects: Floats, taken_out: Floats, rig: StereoRig) -> tuple[Floats, Measurement]:
        """For `RigFilter.add_span`. `taken_out` is the error that the disparities were corrected for."""
        covariance, elimination = np.linalg.inv(self.fit.information + np.eye(5) / rig.fx_px), np.eye(5)
        # Ranging corrects a camera that is late, but not one that stands ahead. The other terms absorb that.
        elimination[:_AHEAD, _AHEAD] = -covariance[:_AHEAD, _AHEAD] / covariance[_AHEAD, _AHEAD]
        effects, values = elimination @ effects, elimination @ (taken_out + covariance @ self.fit.evidence)
        effects[:_AHEAD, AHEAD] = 0
        turned = np.multiply(tuning.TURN_SHARES, self.fit.motion.rotation[0, 2])
        shared_px = rig.fx_px * np.hypot(turned, tuning.AHEAD_SPAN_ERROR * self.fit.error_px[_AHEAD] ** 2)
        shared = np.diag(np.append(shared_px, tuning.AHEAD_SHARED) ** 2)
        return effects, Measurement(values, elimination @ covariance @ elimination.T + shared)


def measure_span(
    images: Images, points: Points, guess: Odometry, duration_s: float, rig: StereoRig, across_rad: float
) -> Span | None:
    """A wide search for a few corners gives a rough motion, and that places all the others."""
    if len(points.pixels) < tuning.MIN_ROUGH_CORNERS:
        return None
    guessed = Velocity.of_vehicle(guess, rig).over(duration_s)
    stride = ceil(len(points.pixels) / tuning.ROUGH_CORNERS)
    chosen = points.where(np.argsort(points.disparities_px)[::stride])
    reach_px = across_rad * rig.fx_px, tuning.ROUGH_REACH_RAD[1] * rig.fy_px
    rough = rough_flow(images, chosen, guessed, rig, reach_px)
    if len(rough.found_px) < tuning.MIN_ROUGH_CORNERS:
        return None
    travels_m = np.append(guess.forward_m_s, np.arange(*tuning.SEARCHED_SPEEDS_M_S)) * duration_s
    sigmas = np.multiply(tuning.SPAN_ERROR_SIGMAS, (1, rig.fx_px, rig.fx_px, rig.fx_px, 1))
    start = consensus_motion(rough, guessed, travels_m, rig)
    first = fit_motion(rough, start, sigmas / 4, rig, tuning.ROUGH_STEPS)
    reach_px = (tuning.FINE_REACH * images[0].scale,) * 2
    flow = fine_flow(images, points.corrected(first.error_px), first.motion, rig, reach_px)
    if len(flow.found_px) < tuning.MIN_INLIERS:
        return None
    fit = fit_motion(flow, first.motion, sigmas, rig, tuning.FINE_STEPS)
    if np.count_nonzero(fit.is_inlier) < tuning.MIN_INLIERS:
        return None
    evidence = fit.evidence + fit.information @ first.error_px
    return Span(flow.points, fit._replace(error_px=fit.error_px + first.error_px, evidence=evidence))
