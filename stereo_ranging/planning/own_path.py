"""Predicts our path from our speed and yaw rate, as if the steering stayed as it is."""

from math import exp

from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.planning import tuning


class PathPredictor:
    """Averages over time, and weighs by speed: at a crawl, a yaw rate says nothing about the steering."""

    def __init__(self) -> None:
        self._curvature_per_m = self._course_rad = 0.0
        self._was_measured = False

    def update(self, own: Odometry | None, duration_s: float, width_m: float) -> OwnPath:
        if own is None:
            kept = exp(-duration_s / tuning.UNKNOWN_PATH_MEMORY_S)
            self._curvature_per_m, self._course_rad = kept * self._curvature_per_m, kept * self._course_rad
        else:
            self._follow(own, duration_s)
        self._was_measured = own is not None
        return OwnPath(self._curvature_per_m, self._course_rad, width_m, own is not None)

    def _follow(self, own: Odometry, duration_s: float) -> None:
        speed_m_s = own.forward_m_s
        gain = 1 - exp(-duration_s / tuning.PATH_MEMORY_S) if self._was_measured and duration_s > 0 else 1.0
        # Least squares on `yaw rate = speed * curvature`, with the present value as a prior.
        pull = gain * speed_m_s / (speed_m_s**2 + tuning.CRAWL_M_S**2)
        curvature = self._curvature_per_m + pull * (own.yaw_rate_rad_s - speed_m_s * self._curvature_per_m)
        course_rad = self._course_rad + pull * (own.left_m_s - speed_m_s * self._course_rad)
        self._curvature_per_m = min(max(curvature, -tuning.MAX_CURVATURE_PER_M), tuning.MAX_CURVATURE_PER_M)
        self._course_rad = min(max(course_rad, -tuning.MAX_COURSE_RAD), tuning.MAX_COURSE_RAD)
