"""Predicts our path from our speed and yaw rate: as the steering goes on, less its small corrections."""

from math import copysign, exp, hypot, pi, sqrt
from statistics import median

from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.planning import tuning


class PathPredictor:
    """Averages over time, and weighs by speed: at a crawl, a yaw rate says nothing about the steering."""

    def __init__(self) -> None:
        self._curvature_per_m = self._course_rad = self._steering_per_m_s = 0.0
        self._usual_per_m = self._variance_per_m2 = self._max_correction_per_m = 0.0
        self._was_measured = self._is_backward = False

    def update(self, own: Odometry | None, duration_s: float, width_m: float) -> OwnPath:
        if own is None:
            kept = exp(-duration_s / tuning.UNKNOWN_PATH_MEMORY_S)
            self._curvature_per_m, self._course_rad = kept * self._curvature_per_m, kept * self._course_rad
            self._steering_per_m_s = 0.0
        else:
            self._follow(own, duration_s)
        self._was_measured = own is not None
        coming_per_m = self._curvature_per_m + tuning.STEERING_S * self._steering_per_m_s
        curvature_per_m = median((0.0, coming_per_m, tuning.MAX_TIGHTENING * self._curvature_per_m))
        sigma_per_m = sqrt(self._variance_per_m2)
        # Drivers soon undo a small correction, so only a curvature that stands out from those will last.
        if correction_per_m := min(sigma_per_m, self._max_correction_per_m):
            curvature_per_m *= (curvature_per_m / hypot(curvature_per_m, correction_per_m)) ** 2
        course_rad = self._course_rad
        if self._is_backward:
            curvature_per_m, course_rad = -curvature_per_m, course_rad - copysign(pi, course_rad)
        return OwnPath(curvature_per_m, course_rad, width_m, self._was_measured, sigma_per_m)

    def _follow(self, own: Odometry, duration_s: float) -> None:
        speed_m_s, before_per_m = own.forward_m_s, self._curvature_per_m
        goes_on = self._was_measured and duration_s > 0
        gain = 1 - exp(-duration_s / tuning.PATH_MEMORY_S) if goes_on else 1.0
        # Least squares on `yaw rate = speed * curvature`, with the present value as a prior.
        gain_s_m = gain * speed_m_s / (speed_m_s**2 + tuning.CRAWL_M_S**2)
        curvature = before_per_m + gain_s_m * (own.yaw_rate_rad_s - speed_m_s * before_per_m)
        course_rad = self._course_rad + gain_s_m * (own.left_m_s - speed_m_s * self._course_rad)
        self._curvature_per_m = min(max(curvature, -tuning.MAX_CURVATURE_PER_M), tuning.MAX_CURVATURE_PER_M)
        self._course_rad = min(max(course_rad, -tuning.MAX_COURSE_RAD), tuning.MAX_COURSE_RAD)
        steering_per_m_s = (self._curvature_per_m - before_per_m) / duration_s if goes_on else 0.0
        self._steering_per_m_s += gain * (steering_per_m_s - self._steering_per_m_s)
        self._measure_variation(1 - exp(-duration_s / tuning.STEERING_MEMORY_S) if goes_on else 1.0)
        self._max_correction_per_m = tuning.CORRECTION_RAD_S / hypot(speed_m_s, tuning.CRAWL_M_S)
        if abs(speed_m_s) > tuning.MIN_TRAVEL_M_S:
            self._is_backward = speed_m_s < 0

    def _measure_variation(self, gain: float) -> None:
        self._usual_per_m += gain * (self._curvature_per_m - self._usual_per_m)
        square_per_m2 = (self._curvature_per_m - self._usual_per_m) ** 2
        self._variance_per_m2 += gain * (square_per_m2 - self._variance_per_m2)


def path_to_view(last: OwnPath, visual: VisualOdometry | None) -> OwnPath:
    """The path of the frame before, unless the images have shown our motion only since then."""
    return last if last.is_measured or visual is None else path_of(visual.twist, last.width_m)


def path_of(motion: Odometry, width_m: float) -> OwnPath:
    return PathPredictor().update(motion, 0.0, width_m)
