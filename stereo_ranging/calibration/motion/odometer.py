"""Visual odometry: measures each span, and keeps our speed and yaw rate."""

from collections.abc import Iterator
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.motion.flow import Points
from stereo_ranging.calibration.motion.span import GuessSource, Span, measure_span, twist_of
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.matching.corners.image import CornerImage


class Keyframe(NamedTuple):
    stamp_ns: int
    left: CornerImage
    right: CornerImage


class Odometer:
    def __init__(self) -> None:
        self.estimate: VisualOdometry | None = None
        self._trial_speeds_m_s = cycle(tuning.TRIAL_SPEEDS_M_S)

    def measure(
        self, now: Keyframe, earlier: Keyframe, points: Points, rig: StereoRig, wheels: Odometry | None
    ) -> Span | None:
        """`wheels` is the odometry in the middle of the span. Returns None where the static scene is lost."""
        duration_s = (now.stamp_ns - earlier.stamp_ns) / NS_PER_S
        middle_ns = (now.stamp_ns + earlier.stamp_ns) // 2
        # Traffic that keeps pace with us looks like a standstill. The road surface tells the two apart.
        ground_corners = int(np.count_nonzero(points.is_on_ground))
        for guess, source in islice(self._guesses(middle_ns, wheels), tuning.SPAN_ATTEMPTS):
            span = measure_span(now.left, earlier.left, points, guess, duration_s, rig, source)
            if span and span.fits_ground(ground_corners):
                return span
        self.estimate = None
        return None

    def _guesses(self, stamp_ns: int, wheels: Odometry | None) -> Iterator[tuple[Odometry, GuessSource]]:
        if wheels:
            yield wheels, GuessSource.ODOMETRY
        if self.estimate:
            yield self.estimate.at(stamp_ns), GuessSource.IMAGES
        while True:
            yield Odometry(stamp_ns, next(self._trial_speeds_m_s), 0.0, 0.0), GuessSource.NOTHING

    def follow(self, span: Span, error_px: Floats, start_ns: int, end_ns: int, rig: StereoRig) -> None:
        """`error_px` is the best estimate of the error in the span's disparities, from all spans so far."""
        fit, duration_s = span.fit, (end_ns - start_ns) / NS_PER_S
        if fit.travel_sigma_m > tuning.MAX_SPEED_SIGMA_M_S * duration_s:
            self.estimate = None
            return
        travel_m = fit.earlier_from_now.translation_m + fit.travel_per_error @ (error_px - fit.error_px)
        moved = Transform(fit.earlier_from_now.rotation, travel_m)
        self.estimate = self._with_rates(twist_of(moved, duration_s, (start_ns + end_ns) // 2, rig))

    def _with_rates(self, twist: Odometry) -> VisualOdometry:
        """A span tells the speed of its middle, so the rates of change are kept to bring it up to date."""
        before = self.estimate
        if before is None:
            return VisualOdometry(twist, 0.0, 0.0)
        gap_s = (twist.stamp_ns - before.twist.stamp_ns) / NS_PER_S
        changes = np.subtract(
            (twist.forward_m_s, twist.yaw_rate_rad_s), (before.twist.forward_m_s, before.twist.yaw_rate_rad_s)
        )
        rates = np.array([before.acceleration_m_s2, before.yaw_acceleration_rad_s2])
        limits = np.array(tuning.MAX_ACCELERATIONS)
        rates += tuning.ACCELERATION_GAIN * (np.clip(changes / gap_s, -limits, limits) - rates)
        return VisualOdometry(twist, *rates.tolist())
