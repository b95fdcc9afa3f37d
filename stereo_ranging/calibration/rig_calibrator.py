"""The calibration stage that needs only images. It feeds each sampled pair to the rig's filter."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import hypot

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.applied import applied_dynamics, applied_estimate
from stereo_ranging.calibration.estimates import SWITCHED_OFF, Timeline, uncalibrated, widened
from stereo_ranging.calibration.motion.estimator import MotionEstimator
from stereo_ranging.calibration.motion.flow import Keyframe
from stereo_ranging.calibration.mount import MountEstimator
from stereo_ranging.calibration.movement import MovementWatch
from stereo_ranging.calibration.rectification import VerticalOffset
from stereo_ranging.calibration.rig_filter import OFFSET, SHAPE, VERTICAL, RigFilter, seen_terms
from stereo_ranging.calibration.row_fit import PairRows, fit_rows
from stereo_ranging.calibration.row_search import UNCONFIRMED, RowSearch
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.geometry import box_array
from stereo_ranging.core.objects import Detections
from stereo_ranging.core.offsets import AS_STATED, STEADY, Estimates
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry, StereoPair
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.core.velocity import AT_REST
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.lens_watch import LensWatch
from stereo_ranging.matching.pair_freeze import FreezeWatch
from stereo_ranging.parameters import Parameters


class RigCalibrator:
    """Give it the raw pairs that `PairSampler` takes. `estimates` holds the results."""

    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self.parameters, self._kernels, self.findings = parameters, kernels, Findings()
        self._odometry: TimeBuffer[Odometry] = TimeBuffer()
        self.reset()

    def reset(self) -> None:
        """Forgets the calibration."""
        self.findings.standing.clear()
        known = uncalibrated(self.parameters)
        self.estimate, self.dynamics, self._rows = known.by_images, STEADY, VerticalOffset(known.vertical)
        self.mount, self._movement = MountEstimator(self.findings), MovementWatch(self.findings)
        self._lens, self._timeline = LensWatch(self.findings), Timeline()
        self._keyframes, self._freeze, self._needs_filter = PairSampler(), FreezeWatch(), True

    @property
    def estimates(self) -> Estimates:
        """The disparity offset is not this stage's, so it stays uncalibrated."""
        disparity = uncalibrated(self.parameters).disparity
        return Estimates(self._rows.estimate, disparity, self.estimate, self.dynamics, self.mount.error)

    def restore(self, known: Estimates) -> None:
        """Continues from saved or latched estimates."""
        if known.is_finite:
            self._rows.estimate, _, self.estimate, self.dynamics, mount_error = known
            self.mount.restore(mount_error)
            self._needs_filter = True

    def add_odometry(self, odometry: Odometry) -> None:
        if odometry.is_finite:
            self._odometry.add(odometry)

    def submit(self, pair: StereoPair) -> Callable[[Detections], None]:
        """Does what needs no boxes, and returns the rest. A GPU searches the rows while the detector runs."""
        parameters = self.parameters
        self._advance(pair)
        is_on = parameters.rectification.enabled or parameters.motion.enabled
        if fault := self._freeze.fault(pair) if is_on else SWITCHED_OFF:
            return lambda _: self._hold(fault, pair)
        now = Keyframe(pair, CornerImage(pair.left), CornerImage(pair.right))
        is_keyframe = self._keyframes.takes(pair.stamp_ns, parameters)
        if self.dynamics.is_moving or not is_keyframe:
            self._motion.add_step(now, self.dynamics)
        if not is_keyframe:
            return lambda _: self._publish(self.estimate.disparity_offset.detail, pair)
        seen = seen_terms(self._motion.velocity or AT_REST, pair.stamp_gap_ns, pair.rig) @ self._filter.terms
        rows = fit_rows(now, seen, self._rows.estimate.offset_px, parameters)
        if isinstance(rows, str):
            return lambda _: self._hold(rows, pair)
        shifts = self._rows.shifts_to_search(rows.fit.factors[VERTICAL], parameters)
        search = RowSearch(pair, shifts, parameters, self._kernels) if shifts else None
        return partial(self._learn, now, rows, search)

    def _learn(self, now: Keyframe, rows: PairRows, search: RowSearch | None, found: Detections) -> None:
        motion, parameters, pair, reason = self._motion, self.parameters, now.pair, SWITCHED_OFF
        self._learn_rows(pair, rows, search)
        # What lies in a box may move, and its gloss and its outline give false rows.
        boxes_px = box_array([one.box for one in found.objects])
        free = ~rows.corners.are_in(boxes_px, with_patches=True)
        self._lens.add(rows.corners.left_px[free], rows.errors_px[free], rows.sigmas_px[free], pair.rig)
        if parameters.motion.enabled:
            static = rows.corners.where(rows.fit.is_inlier & ~rows.corners.are_in(boxes_px))
            reason = motion.add_span(now, static, self.dynamics, self._odometry, parameters.stereo)
        else:
            motion.forget_images()
        if parameters.calibration.learn_mount:
            seen = motion.odometer.estimate.twist if motion.odometer.estimate else None
            told = self._odometry.nearest(seen.stamp_ns, tuning.MAX_SPAN_S) if seen else None
            self.mount.update(found.road, seen, told, pair.rig)
        else:
            self.mount.restore(AS_STATED)
        self._publish(reason, pair)

    def _learn_rows(self, pair: StereoPair, rows: PairRows, search: RowSearch | None) -> None:
        if not self.parameters.rectification.enabled:
            self._rows.hold(SWITCHED_OFF)
            for term, value in zip(SHAPE[:3], self.estimate.misalignment[:3], strict=True):
                self._filter.add_known(term, value * pair.rig.fy_px, 1e-3)
        elif search and search.contradicts(rows.fit):
            self._rows.hold(UNCONFIRMED)
        else:
            velocity = self._motion.velocity if self.parameters.motion.enabled else AT_REST
            rows.add_to(self._filter, velocity, pair, shaken_px := self.dynamics.shake_px(pair))
            terms, covariance = self._filter.applied()
            sigma_px = hypot(abs(covariance.item(VERTICAL, VERTICAL)) ** 0.5, shaken_px)
            self._rows.update(terms.item(VERTICAL), sigma_px, self.parameters)

    def _advance(self, pair: StereoPair) -> None:
        step = self._timeline.advance(pair.stamp_ns, pair.rig)
        if step.is_new_rig:
            self.reset()
            step = self._timeline.advance(pair.stamp_ns, pair.rig)
        if self._needs_filter:
            self._start_filter(pair.rig)
        if step.is_time_reversed:
            self._motion.forget_images()
            self._freeze = FreezeWatch()
        self._filter.predict(step.elapsed_s)
        self._movement.time_s += step.elapsed_s
        ceiling_px = self.parameters.calibration.factory_row_sigma_px
        aged = widened(self._rows.estimate, tuning.IDLE_DRIFT_PX2_S * step.elapsed_s, ceiling_px)
        self._rows.estimate = replace(aged, stamp_ns=pair.stamp_ns)

    def _start_filter(self, rig: StereoRig) -> None:
        """From what was restored. What that has not learnt counts as unknown."""
        self._filter = rig_filter = RigFilter(rig)
        self._motion, self._needs_filter = MotionEstimator(rig_filter), False
        for term, known in (VERTICAL, self._rows.estimate), (OFFSET, self.estimate.disparity_offset):
            if known.is_calibrated:
                rig_filter.add_known(term, known.offset_px, max(known.sigma_px, 1e-3))
        for term, value in zip(SHAPE, self.estimate.misalignment, strict=True):
            sigma = tuning.RESTORED_PX / rig_filter.reaches_px[term]
            if value:
                rig_filter.add_known(term, value * rig.fx_px, sigma)

    def _hold(self, reason: str, pair: StereoPair) -> None:
        """For a pair that is of no use. The next span cannot start from it."""
        self._rows.hold(reason)
        self._motion.forget_images()
        self._publish(reason, pair)

    def _publish(self, reason: str, pair: StereoPair) -> None:
        has_moved = self._movement.add(self._filter, self.dynamics.shake_px(pair))
        applied = self._filter.applied(pair.stamp_gap_ns)
        dynamics = applied_dynamics(self.dynamics, applied, self._motion, self._movement, pair)
        self.dynamics = dynamics._replace(bent_patches=self._lens.patches)
        self.estimate = replace(
            applied_estimate(self.estimate, applied, self._motion, dynamics, pair, reason, self.parameters),
            misalignment_is_learnt=self._rows.estimate.is_calibrated,
            knock_count=self.estimate.knock_count + has_moved,
            odometry=self.mount.corrected(self._motion.odometer.estimate),
        )
