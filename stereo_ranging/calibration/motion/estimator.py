"""Learns the disparity offset, tilt, lean and bow from the motion of the static scene."""

from dataclasses import replace
from math import hypot, sqrt

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.correction import right_slopes
from stereo_ranging.calibration.estimates import OUT_OF_RANGE, clamped, uncalibrated_disparity, with_dead_band
from stereo_ranging.calibration.motion.error_filter import OFFSET, ErrorFilter, term_reach
from stereo_ranging.calibration.motion.flow import Points
from stereo_ranging.calibration.motion.odometer import Keyframe, Odometer
from stereo_ranging.calibration.motion.span import Span
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.matching.corners.alignment import align
from stereo_ranging.matching.corners.sampling import unwarped
from stereo_ranging.matching.corners.stereo import StereoCorners
from stereo_ranging.matching.lens import lens_variance_px2
from stereo_ranging.matching.tuning import STEREO_WARP_SIGMAS
from stereo_ranging.parameters import Parameters

FIRST_PAIR = "there is no earlier pair to compare with yet"
LOST = "too little of the static scene can be followed from pair to pair"
STANDING = "we stand still, or turn on the spot"
NO_PARALLAX = "the static scene shows too little parallax"


class MotionEstimator:
    def __init__(self, parameters: Parameters) -> None:
        self.offset = uncalibrated_disparity(parameters)
        self.shape_px = np.zeros(3)
        """Tilt, lean and bow, times the focal length."""
        self.checked_ns = 0
        self.filter = ErrorFilter()
        self._standing_jump_px = 0.0
        self.forget_images()

    @property
    def jump_px(self) -> float:
        return max(self.filter.jump_px, self._standing_jump_px)

    def forget_images(self) -> None:
        self.odometer = Odometer()
        self._earlier: Keyframe | None = None

    def start_from(self, offset: OffsetEstimate, shape_px: Floats, rig: StereoRig) -> None:
        """Continues from a saved or latched estimate. What that has not learnt counts as unknown."""
        self.offset, self.shape_px = offset, shape_px
        is_known = np.append(offset.status is CalibrationStatus.CALIBRATED, shape_px != 0)
        sigmas_px = np.append(offset.sigma_px, tuning.RESTORED_SHAPE_PX / term_reach(rig)[1:])
        self.filter.start_from(np.append(offset.offset_px, shape_px), np.where(is_known, sigmas_px, np.inf))

    def hold(self, reason: str) -> None:
        """For a pair that is of no use. The next span cannot start from it."""
        self.forget_images()
        self.offset = replace(self.offset, detail=reason)

    def update(
        self,
        now: Keyframe,
        corners: StereoCorners,
        row_jump_px: Floats,
        rig: StereoRig,
        wheels: TimeBuffer[Odometry],
        parameters: Parameters,
    ) -> bool:
        """Takes the corners that may be static. Returns whether the rig has been knocked.

        `row_jump_px` is how far this pair's roll and scale lie from those that are applied.
        """
        earlier, self._earlier = self._earlier, now
        duration_s = (now.stamp_ns - earlier.stamp_ns) / NS_PER_S if earlier else 0.0
        if not 0 < self.checked_ns <= now.stamp_ns:
            self.checked_ns = now.stamp_ns
        self.filter.predict(np.array(tuning.ERROR_DRIFT_PX) * sqrt(duration_s))
        if earlier is None or duration_s > tuning.MAX_SPAN_S:
            self.odometer.estimate, self.offset = None, replace(self.offset, detail=FIRST_PAIR)
            return False
        start_px = np.append(self.offset.offset_px, self.shape_px + _shape_of(*row_jump_px))
        points = _points(corners, rig, parameters).corrected(start_px)
        odometry = wheels.nearest((now.stamp_ns + earlier.stamp_ns) // 2, duration_s)
        span = self.odometer.measure(now, earlier, points, rig, odometry)
        reason, is_knocked = "", False
        if span is None:
            reason = LOST
        elif span.travel_m < tuning.MIN_TRAVEL_M:
            reason = STANDING
            self._check_at_standstill(span, earlier, rig)
            self.checked_ns += now.stamp_ns - earlier.stamp_ns
        elif span.fit.information[OFFSET, OFFSET] < tuning.MAX_SPAN_SIGMA_PX**-2:
            reason = NO_PARALLAX
        else:
            information = span.fit.information
            is_knocked = self.filter.update(information, span.fit.evidence + information @ start_px, rig)
            self.checked_ns, self._standing_jump_px = now.stamp_ns, 0.0
        if span:
            is_learnt = self.filter.span_count and not self.filter.jump_px
            error_px = self.filter.solve(rig)[0] - start_px if is_learnt else span.fit.error_px
            self.odometer.follow(span, error_px, earlier.stamp_ns, now.stamp_ns, rig)
        self.offset = replace(self.offset, detail=reason)
        return is_knocked

    def solve(self, roll_px: float, scale_px: float, rig: StereoRig, parameters: Parameters) -> None:
        """Brings `offset` and `shape_px` up to date. The rows' roll and scale give the shape's prior."""
        self.filter.expected_shape_px = _shape_of(roll_px, scale_px)
        error_px, noise_px, sigma_px = self.filter.solve(rig)
        self.shape_px, found_px, held = error_px[1:], float(error_px[OFFSET]), self.offset
        limit_px, factory_px = (
            parameters.calibration.max_disparity_offset_px,
            parameters.calibration.factory_sigma_px,
        )
        progress = min(
            self.filter.span_count / tuning.SPANS_TO_CALIBRATE,
            (tuning.CALIBRATED_NOISE_PX / noise_px) ** 2,
            1.0,
        )
        is_clear = (
            self.filter.span_count > 0
            and abs(found_px - held.offset_px) > tuning.CLEAR_MOVE_SIGMAS * sigma_px
        )
        if held.status is CalibrationStatus.CALIBRATED and noise_px < tuning.MAX_CALIBRATED_SIGMA_PX:
            progress = 1.0
        status = CalibrationStatus.CALIBRATED if progress == 1 else held.status
        if progress < 1 and status is not CalibrationStatus.UNCALIBRATED:
            status = CalibrationStatus.RECALIBRATING
        if progress == 1 or is_clear:
            offset_px, sigma_px = with_dead_band(found_px, sigma_px, not held.offset_px, noise_px)
        else:
            # Too little evidence to move on, but what there is may already speak against the held offset.
            offset_px = held.offset_px
            sigma_px = hypot(min(sigma_px, factory_px), (found_px - offset_px) * (self.filter.span_count > 0))
        if abs(offset_px) > limit_px + tuning.ARRIVED_PX:
            status, progress, held = CalibrationStatus.INVALID, 0.0, replace(held, detail=OUT_OF_RANGE)
            sigma_px = hypot(sigma_px, abs(offset_px) - limit_px)
        self.offset = OffsetEstimate(
            clamped(offset_px, limit_px), sigma_px, status, held.stamp_ns, progress, held.detail
        )

    def _check_at_standstill(self, span: Span, earlier: Keyframe, rig: StereoRig) -> None:
        """No offset can be learnt here. But a knock shows, as the same corners change their disparity."""
        inliers = np.flatnonzero(span.fit.is_inlier)
        points, earlier_px = span.flow.points.where(inliers), span.flow.earlier_px[inliers]
        expected_px = earlier_px + points.right_px - points.pixels
        expected_px[:, 0] += (
            points.disparities_px**2 * span.fit.earlier_from_now.translation_m[2] / rig.focal_baseline_px_m
        )
        found = align(
            earlier.left, earlier.right, earlier_px, expected_px, unwarped(len(inliers)), STEREO_WARP_SIGMAS
        )
        steps_px = abs(found.points_px - expected_px)[:, 0]
        step_px = float(np.median(np.where(found.is_aligned, steps_px, tuning.SPAN_OFFSET_SIGMA_PX)))
        if step_px > tuning.KNOCK_PX:
            self._standing_jump_px = hypot(self._standing_jump_px, step_px)


def _shape_of(roll_px: float, scale_px: float) -> Floats:
    return np.array([scale_px, -roll_px, 0.0])


def _points(corners: StereoCorners, rig: StereoRig, parameters: Parameters) -> Points:
    u, v = right_slopes(corners.right_px, rig)
    disparities_px = corners.left_px[:, 0] - corners.right_px[:, 0] - rig.principal_shift_px
    variances_px2 = corners.variances_px2[:, 0] + lens_variance_px2(
        corners.left_px[:, 0], rig, parameters.stereo
    )
    terms = np.column_stack([np.ones(len(u)), u, v, u**2])
    return Points(corners.left_px, corners.right_px, disparities_px, variances_px2, corners.slants, terms)
