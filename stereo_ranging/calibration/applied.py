"""Turns the filter's terms into what the other stages apply, with an honest sigma and a status."""

from math import hypot, sqrt

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import OUT_OF_RANGE, OUT_OF_STEP, clamped, faded
from stereo_ranging.calibration.motion.estimator import MotionEstimator
from stereo_ranging.calibration.movement import MovementWatch
from stereo_ranging.calibration.rig_filter import BOW, GAP, OFFSET, SHAPE, Measurement
from stereo_ranging.core.offsets import CalibrationStatus as Status
from stereo_ranging.core.offsets import Misalignment, OffsetEstimate, RigDynamics, RigEstimate, shrunk
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.parameters import Parameters


def applied_dynamics(
    before: RigDynamics, applied: Measurement, motion: MotionEstimator, watch: MovementWatch, pair: StereoPair
) -> RigDynamics:
    (gap_s, stamp_share), shares = applied.values[GAP:].tolist(), np.array([1, pair.stamp_gap_ns / NS_PER_S])
    sigma_s = sqrt(abs(shares @ applied.covariance[GAP:, GAP:] @ shares))
    if before.is_learnt and not motion.span_count:  # Cameras that run freely have a new gap after each start.
        gap_s, stamp_share, sigma_s = before.gap_s, before.stamp_share, abs(before.gap_s) / 2
    dynamics = RigDynamics(gap_s, stamp_share, sigma_s, watch.flex_px, 0.0)
    if watch.may_move or dynamics.shake_px(pair):
        return dynamics
    period_s = tuning.UNSEEN_MOVE_PX**2 / max(motion.rig_filter.drift_px2_s, 1e-9)
    return dynamics._replace(sample_period_s=period_s)


def applied_estimate(
    before: RigEstimate,
    applied: Measurement,
    motion: MotionEstimator,
    dynamics: RigDynamics,
    pair: StereoPair,
    reason: str,
    parameters: Parameters,
) -> RigEstimate:
    settings, rig_filter, status = parameters.calibration, motion.rig_filter, before.disparity_offset.status
    offset_px, noise_px = applied.values.item(OFFSET), sqrt(abs(applied.covariance.item(OFFSET, OFFSET)))
    # Spans see much the same scene through the same lenses, so some of their error never averages out.
    known_px = hypot(noise_px, tuning.SHARED_SPAN_SHARE * sqrt(rig_filter.span_scatter.offset_px2))
    model_px = tuning.BOW_MODEL_SHARE * applied.values[BOW] * rig_filter.reaches_px[BOW]
    sigma_px = hypot(known_px, model_px, rig_filter.doubt_px, tuning.MOTION_SIGMA_FLOOR_PX)
    progress = min(tuning.MAX_CALIBRATED_SIGMA_PX / noise_px, 1.0) ** 2
    if status is Status.UNCALIBRATED:
        progress = min(progress, motion.span_count / tuning.FITS_TO_CALIBRATE)
        if not motion.span_count:  # Steps alone tell only that the rig has moved.
            sigma_px = hypot(
                settings.factory_sigma_px, shrunk(offset_px, tuning.MOVE_PX), dynamics.flex_px / 2
            )
            offset_px *= dynamics.flex_px > 0  # A swing is taken out all the same, or all would seem to move.
    offset_px, sigma_px = faded(offset_px, sigma_px, 0.0 if dynamics.flex_px else known_px)
    held_px = before.disparity_offset.offset_px
    is_slight = abs(offset_px - held_px) < tuning.NAMED_MOVE_PX
    if is_slight and status is Status.CALIBRATED and not dynamics.is_moving:
        # A stiff rig's slight moves are often over by the next sample, so they are followed slowly.
        offset_px, goal_px = clamped(offset_px, tuning.ARRIVED_PX, around_px=held_px), offset_px
        sigma_px = hypot(sigma_px, goal_px - offset_px)
    # With a late camera, a jerk of the wheel moves the offset of one frame.
    jerk_px, is_late = tuning.MAX_STEP_RAD * pair.rig.fx_px, bool(dynamics.shake_px(pair))
    limit_px = settings.max_disparity_offset_px + dynamics.flex_px + jerk_px * is_late
    if abs(offset_px) > limit_px + tuning.ARRIVED_PX:
        status, progress, reason = Status.INVALID, 0.0, OUT_OF_RANGE
        sigma_px = hypot(sigma_px, abs(offset_px) - limit_px)
    elif reason == OUT_OF_STEP and not is_late:  # The gap is large, and too large to learn.
        status, progress, sigma_px = Status.INVALID, 0.0, hypot(sigma_px, jerk_px)
    elif progress == 1:
        status = Status.CALIBRATED
    elif status is not Status.UNCALIBRATED:
        status = Status.RECALIBRATING
    offset = OffsetEstimate(clamped(offset_px, limit_px), sigma_px, status, pair.stamp_ns, progress, reason)
    shape = Misalignment(*(applied.values[SHAPE] / np.repeat((pair.rig.fy_px, pair.rig.fx_px), 3)).tolist())
    unseen_px = sqrt(rig_filter.drift_px2_s * tuning.MAX_SAMPLE_PERIOD_S / 2)
    jump_px = hypot(unseen_px, dynamics.shake_px(pair), tuning.MOTION_SIGMA_FLOOR_PX) * dynamics.is_moving
    return RigEstimate(offset, shape, checked_ns=motion.checked_ns, jump_px=jump_px)
