"""The calibration stage that needs only images: rows from each sampled pair, disparities from our motion."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import degrees, isfinite

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import (
    NO_TEXTURE,
    SWITCHED_OFF,
    Timeline,
    is_usable,
    uncalibrated_rig,
    widened,
)
from stereo_ranging.calibration.motion.estimator import MotionEstimator
from stereo_ranging.calibration.motion.odometer import Keyframe
from stereo_ranging.calibration.mount import MountEstimator
from stereo_ranging.calibration.rectification import RectificationFilter
from stereo_ranging.calibration.row_fit import ROLL, SCALE, RowFit, fit_rows, row_terms
from stereo_ranging.calibration.row_search import RowSearch
from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.geometry import box_array
from stereo_ranging.core.objects import Detection, Detections
from stereo_ranging.core.offsets import (
    AS_STATED,
    CalibrationStatus,
    Misalignment,
    MountError,
    OffsetEstimate,
    RigEstimate,
)
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry, StereoPair
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.stereo import StereoCorners, match_corners, refine_matches
from stereo_ranging.matching.pair_freeze import FreezeWatch
from stereo_ranging.matching.pair_geometry import judge_geometry
from stereo_ranging.parameters import Parameters

FinishCalibration = Callable[[Detections], None]
"""Takes the pair's road and boxes. What lies in a box may move, so it is left out of the motion estimate."""


class RigCalibrator:
    """Give it the raw pairs that `PairSampler` takes. `vertical`, `estimate` and `mount` hold the results."""

    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self.parameters = parameters
        self._kernels = kernels
        self.findings = Findings()
        self._odometry: TimeBuffer[Odometry] = TimeBuffer()
        self.reset()

    def reset(self) -> None:
        """Forgets the calibration."""
        self.estimate = uncalibrated_rig(self.parameters)
        self._rows, self._motion = RectificationFilter(self.parameters), MotionEstimator(self.parameters)
        self.mount = MountEstimator(self.findings)
        self._timeline, self._freeze = Timeline(), FreezeWatch()
        self._is_restored = False

    @property
    def vertical(self) -> OffsetEstimate:
        return self._rows.vertical

    def restore_vertical(self, vertical: OffsetEstimate) -> None:
        if is_usable(vertical):
            self._rows.vertical = vertical
            self._rows.forget_evidence()

    def restore(self, estimate: RigEstimate) -> None:
        """Continues from a saved or latched estimate."""
        if is_usable(estimate.disparity_offset) and all(map(isfinite, estimate.misalignment)):
            self.estimate, self._is_restored = estimate, True

    def restore_mount(self, error: MountError) -> None:
        self.mount.restore(error)

    def add_odometry(self, odometry: Odometry) -> None:
        if odometry.is_finite:
            self._odometry.add(odometry)

    def submit(self, pair: StereoPair) -> FinishCalibration:
        """Does what needs no boxes. On a GPU, the row search then runs while the detector does."""
        parameters = self.parameters
        self._advance(pair.stamp_ns, pair.rig)
        if not (parameters.rectification.enabled or parameters.motion.enabled):
            return lambda detections: self._hold(SWITCHED_OFF, pair.rig)
        now = Keyframe(pair.stamp_ns, CornerImage(pair.left), CornerImage(pair.right))
        corners = self._match_corners(now, pair.rig)
        fit = fit_rows(corners, pair.rig) if len(corners.left_px) >= tuning.ROW_MIN_CORNERS else None
        fault = self._fault(pair, now, corners, fit)
        if fault or fit is None:
            return lambda detections: self._hold(fault or NO_TEXTURE, pair.rig)
        shifts = self._rows.shifts_to_search(fit, parameters) if parameters.rectification.enabled else None
        search = RowSearch(pair, shifts, parameters, self._kernels) if shifts else None
        return partial(self._learn, now, corners, fit, search, pair.rig)

    def _learn(
        self,
        now: Keyframe,
        corners: StereoCorners,
        fit: RowFit,
        search: RowSearch | None,
        rig: StereoRig,
        detections: Detections,
    ) -> None:
        rows, motion, parameters, is_knocked = self._rows, self._motion, self.parameters, False
        if parameters.motion.enabled:
            kept = fit.is_inlier & ~_is_boxed(corners.left_px, detections.objects)
            static = StereoCorners(*(values[kept] for values in corners))
            is_knocked = motion.update(now, static, self._row_jump_px(fit), rig, self._odometry, parameters)
        else:
            motion.hold(SWITCHED_OFF)
        if not parameters.rectification.enabled:
            rows.vertical = replace(rows.vertical, detail=SWITCHED_OFF)
        elif rows.update(fit, search, rig, parameters) and not is_knocked:
            motion.filter.forget_pose()
            is_knocked = True
        if parameters.calibration.learn_mount:
            seen = motion.odometer.estimate.twist if motion.odometer.estimate else None
            told = self._odometry.nearest(seen.stamp_ns, tuning.MAX_SPAN_S) if seen else None
            self.mount.update(detections.road, seen, told, rig)
        else:
            self.mount.restore(AS_STATED)
        self._publish(rig, is_knocked)

    def _advance(self, stamp_ns: int, rig: StereoRig) -> None:
        step = self._timeline.advance(stamp_ns, rig)
        if step.is_new_rig:
            self.reset()
            self._timeline.advance(stamp_ns, rig)
        if step.went_back:
            self._rows.forget_evidence()
            self._motion.forget_images()
            self._freeze = FreezeWatch()
        if self._is_restored:
            self._is_restored, misalignment = False, np.array(self.estimate.misalignment)
            self._rows.shape_px = rig.fy_px * misalignment[:3]
            self._motion.start_from(self.estimate.disparity_offset, rig.fx_px * misalignment[3:], rig)
        drift_px2, ceiling_px = (
            tuning.IDLE_DRIFT_PX2_S * step.elapsed_s,
            self.parameters.calibration.factory_row_sigma_px,
        )
        self._rows.vertical = replace(widened(self.vertical, drift_px2, ceiling_px), stamp_ns=stamp_ns)
        self._motion.offset = replace(self._motion.offset, stamp_ns=stamp_ns)

    def _match_corners(self, now: Keyframe, rig: StereoRig) -> StereoCorners:
        stereo, margin_px = self.parameters.stereo, tuning.MAX_MISALIGNMENT * rig.width_px / 2
        middle_px = rig.principal_shift_px + stereo.min_disparity + stereo.disparity_range / 2
        reach_px = (
            stereo.disparity_range / 2 + margin_px,
            self.parameters.rectification.max_offset_px + margin_px,
        )
        matches = match_corners(now.left, now.right, self.parameters.motion.corners, reach_px, middle_px)
        return refine_matches(now.left, now.right, matches)

    def _fault(self, pair: StereoPair, now: Keyframe, corners: StereoCorners, fit: RowFit | None) -> str:
        """The pair check, allowing for as much roll and scale as can be learnt."""
        limit_px = tuning.MAX_MISALIGNMENT * pair.rig.fy_px
        shape_px = np.zeros(3) if fit is None else fit.terms_px[1:]
        if abs(shape_px[:2]).max() > limit_px:
            roll_rad, scale, _ = shape_px / pair.rig.fy_px
            return (
                f"the images are not rectified: the right one is rolled by {degrees(roll_rad):.2f} degrees "
                f"and scaled by {scale:.2%}; calibrate the cameras again"
            )

        def known_rows_px(right_px: Floats) -> Floats:
            return row_terms(right_px, pair.rig)[:, 1:] @ shape_px

        if (frozen := self._freeze.fault(pair)) or (fit and self._is_plainly_sound(corners, fit, pair.rig)):
            return frozen
        return judge_geometry(
            pair, (now.left, now.right), self.vertical.offset_px, self.parameters, known_rows_px
        ).fault

    def _is_plainly_sound(self, corners: StereoCorners, fit: RowFit, rig: StereoRig) -> bool:
        """Many corners lie in the known rows, and well this side of infinity. No fault leaves that."""
        disparities_px = (corners.left_px - corners.right_px)[fit.is_inlier, 0] - rig.principal_shift_px
        near_count = np.count_nonzero(
            disparities_px > self.parameters.calibration.max_disparity_offset_px + 1
        )
        is_as_known = abs(fit.terms_px[0] - self.vertical.offset_px) < 1
        return bool(is_as_known and near_count > tuning.SOUND_CORNER_SHARE * self.parameters.motion.corners)

    def _row_jump_px(self, fit: RowFit) -> Floats:
        jump_px = fit.terms_px[[ROLL, SCALE]] - self._rows.shape_px[:2]
        return jump_px * (abs(jump_px) > tuning.JUMP_SIGMAS * fit.sigmas_px[[ROLL, SCALE]])

    def _hold(self, reason: str, rig: StereoRig) -> None:
        self._rows.vertical = replace(self.vertical, detail=reason)
        self._motion.hold(reason)
        self._publish(rig, is_knocked=False)

    def _publish(self, rig: StereoRig, is_knocked: bool) -> None:
        rows, motion = self._rows, self._motion
        roll_px, scale_px, _ = rows.shape_px.tolist()
        motion.solve(roll_px, scale_px, rig, self.parameters)
        self.estimate = RigEstimate(
            motion.offset,
            Misalignment(*(rows.shape_px / rig.fy_px).tolist(), *(motion.shape_px / rig.fx_px).tolist()),
            misalignment_is_learnt=self.vertical.status is CalibrationStatus.CALIBRATED,
            checked_ns=motion.checked_ns,
            jump_px=max(rows.jump_px, motion.jump_px),
            knock_count=self.estimate.knock_count + is_knocked,
            odometry=self.mount.corrected(motion.odometer.estimate),
        )


def _is_boxed(points_px: Floats, boxes: Sequence[Detection]) -> Mask:
    sides_px, points_px = box_array([detection.box for detection in boxes]), points_px[:, None]
    is_inside = np.all((points_px >= sides_px[:, :2]) & (points_px <= sides_px[:, 2:]), axis=2)
    return np.count_nonzero(is_inside, axis=1) > 0
