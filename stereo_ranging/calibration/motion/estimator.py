"""Measures the errors of the disparities by the motion of the static scene, for the rig's filter."""

from math import hypot

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.correction import right_slopes
from stereo_ranging.calibration.motion.flow import Keyframe, Points
from stereo_ranging.calibration.motion.odometer import Odometer
from stereo_ranging.calibration.motion.step import fit_step, follow
from stereo_ranging.calibration.rig_filter import AHEAD, BOW, DISPARITY, GAP, OFFSET, RigFilter, seen_terms
from stereo_ranging.core.offsets import RigDynamics
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.core.velocity import AT_REST, Velocity
from stereo_ranging.matching.corners.stereo import StereoCorners
from stereo_ranging.matching.lens import lens_variance_px2
from stereo_ranging.parameters.matching import StereoParameters

FIRST_PAIR = "there is no earlier pair to compare with yet"
LOST = "too little of the static scene can be followed from pair to pair"
STANDING = "we stand still, or turn on the spot"
NO_PARALLAX = "the static scene shows too little parallax"
_ERRORS = slice(OFFSET, AHEAD + 1)


class MotionEstimator:
    """A step runs from each sampled pair to the next, and a span from each keyframe to the next."""

    def __init__(self, rig_filter: RigFilter) -> None:
        self.rig_filter, self.span_count, self.checked_ns = rig_filter, 0, 0
        self.forget_images()

    def forget_images(self) -> None:
        self.odometer = Odometer()
        self.velocity: Velocity | None = None
        self._keyframe: Keyframe | None = None
        self._landmarks: tuple[Keyframe, StereoCorners] | None = None

    def add_step(self, now: Keyframe, dynamics: RigDynamics) -> None:
        if self._landmarks is None or not 0 < now.seconds_since(self._landmarks[0]) <= tuning.MAX_SPAN_S:
            return
        (earlier, corners), rig_filter = self._landmarks, self.rig_filter
        points = self._points(earlier, corners, dynamics)
        if followed := follow(points, earlier, now, self.velocity or AT_REST):
            self.velocity = followed.velocity
            fit = fit_step(followed, self._points(now, followed.corners, dynamics), now.pair.rig)
            # A turn carries the corners across the lens. The bow tells how much that lens distorts.
            turned_px = rig_filter.terms[BOW] * self.velocity.turn_rad_s[1] * now.seconds_since(earlier)
            step = fit.measurement(hypot(tuning.STEP_SHARED_PX, turned_px) / rig_filter.reaches_px[DISPARITY])
            rig_filter.add_step(step, abs(followed.corners.left_px - followed.before.pixels).mean() < 1)
            self._landmarks = now, followed.corners.where(fit.is_inlier)
            self.checked_ns += now.pair.stamp_ns - earlier.pair.stamp_ns

    def add_span(
        self,
        now: Keyframe,
        corners: StereoCorners,
        dynamics: RigDynamics,
        wheels: TimeBuffer[Odometry],
        stereo: StereoParameters,
    ) -> str:
        """Takes the corners that may be static. Returns why the span has taught nothing, if so."""
        earlier, pair, rig_filter = self._keyframe, now.pair, self.rig_filter
        if earlier is None or now.seconds_since(earlier) > tuning.MAX_SPAN_S:
            self.forget_images()
            self._keyframe, self.checked_ns = now, min(self.checked_ns or pair.stamp_ns, pair.stamp_ns)
            return FIRST_PAIR
        self._keyframe, points = now, self._points(now, corners, dynamics)
        points.variances_px2[:] += lens_variance_px2(points.pixels[:, 0], pair.rig, stereo)
        gap_s = dynamics.exposure_gap_s(pair.stamp_gap_ns)
        by_gap = seen_terms(self.velocity or AT_REST, 0, pair.rig)[_ERRORS, GAP] * gap_s
        taken_out = np.append(rig_filter.terms[DISPARITY], 0.0) + by_gap
        span = self.odometer.measure(now, earlier, points, wheels)
        if not self._has_stepped(now):  # The span's velocity is a better guess than the last step's.
            self.velocity = Velocity.of(span.fit.motion, now.seconds_since(earlier)) if span else None
            if not (span and span.shows_no_step):
                self.add_step(now, dynamics)
                if not self._has_stepped(now):
                    rig_filter.miss_step()
        if not (span and self.velocity):
            return LOST

        effects = seen_terms(self.velocity, pair.stamp_gap_ns, pair.rig)[_ERRORS]
        reason = STANDING if hypot(*span.fit.motion.translation_m) < tuning.MIN_TRAVEL_M else NO_PARALLAX
        if reason != STANDING and span.fit.information[0, 0] > tuning.MAX_SPAN_SIGMA_PX**-2:
            rig_filter.add_span(*span.measurement(effects, taken_out, pair.rig))
            self.span_count, self.checked_ns, reason = self.span_count + 1, pair.stamp_ns, ""
        effects[:, AHEAD], error_px = 0, span.fit.error_px
        if self.span_count and not rig_filter.doubt_px:
            error_px = effects @ rig_filter.applied(pair.stamp_gap_ns).values - taken_out
        self.odometer.follow(span.fit, error_px, earlier, now)

        static = span.points.where(span.fit.is_inlier)
        far = np.argsort(static.disparities_px)[: max(len(static.pixels) * 2 // 3, tuning.STEP_CORNERS)]
        chosen_px = static.pixels[far[np.linspace(0, len(far) - 1, tuning.STEP_CORNERS).astype(int)]]
        self._landmarks = now, corners.where((corners.left_px[:, None] == chosen_px).all(axis=2).any(axis=1))
        return reason

    def _has_stepped(self, now: Keyframe) -> bool:
        return self._landmarks is not None and self._landmarks[0] is now

    def _points(self, frame: Keyframe, corners: StereoCorners, dynamics: RigDynamics) -> Points:
        """With all that the filter knows taken out of their disparities."""
        (left_px, right_px, variances_px2, slants), rig = corners, frame.pair.rig
        u, v = right_slopes(right_px, rig)
        terms = np.column_stack([np.ones(len(u)), u, v, u**2])
        gap_s = dynamics.exposure_gap_s(frame.pair.stamp_gap_ns)
        turned_px, gains = (self.velocity or AT_REST).lag(gap_s, u, v, rig)
        raw_px = left_px[:, 0] - right_px[:, 0] - rig.principal_shift_px
        disparities_px = (raw_px + terms @ self.rig_filter.terms[DISPARITY] + turned_px) * gains
        terms = np.column_stack([terms, u * disparities_px]) * gains[:, None]
        return Points(left_px, right_px, disparities_px, variances_px2[:, 0] * gains**2, slants, terms)
