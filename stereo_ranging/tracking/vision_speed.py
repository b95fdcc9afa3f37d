"""A track's speed, measured twice: from stereo range over time, and from the box's change of scale.

The filter already has the ranges, so their speed serves only as a check. The speed from scale is new
evidence: it goes to the filter in batches that share no frame.
"""

from collections.abc import Sequence
from math import sqrt

from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.trend import Trend


class VisionSpeed:
    def __init__(self) -> None:
        self.depth = Trend(tuning.TREND_MEMORY_S)
        # Of the box's inverse width and height, which are proportional to depth.
        self._scales = Trend(tuning.TREND_MEMORY_S), Trend(tuning.TREND_MEMORY_S)
        self._batch = Trend(), Trend()
        self._batch_age_s = 0.0

    @property
    def batch_is_due(self) -> bool:
        return self._batch_age_s >= tuning.SPEED_BATCH_S

    def advance(self, duration_s: float) -> None:
        self._batch_age_s += duration_s
        for trend in (self.depth, *self._scales, *self._batch):
            trend.advance(duration_s)

    def add_scales(self, scales: Sequence[float], weights: Sequence[float], has_given_range: bool) -> None:
        """A box that has given the range is already in the filter, and stays out of the batch."""
        for scale, weight, trend, batch in zip(scales, weights, self._scales, self._batch, strict=True):
            if weight > 0:
                trend.add(scale, weight)
                if not has_given_range:
                    batch.add(scale, weight)

    def take_batch(self, depth_m: float) -> tuple[float, float]:
        """Speed along the optical axis, and its variance."""
        speed_m_s, variance_m2_s2 = _speed_by_scale(self._batch, depth_m)
        self._batch, self._batch_age_s = (Trend(), Trend()), 0.0
        return speed_m_s, variance_m2_s2 + tuning.BATCH_LAG_SIGMA_M_S**2

    def status(self, depth_m: float, speed_sigma_m_s: float) -> SpeedStatus:
        useful_m_s = max(tuning.MAX_KNOWN_RATE_SIGMA_PER_S * depth_m, tuning.MAX_KNOWN_SIGMA_M_S)
        if speed_sigma_m_s > useful_m_s:
            return SpeedStatus.UNKNOWN
        by_scale_m_s, scale_variance = _speed_by_scale(self._scales, depth_m)
        range_variance = 1 / max(self.depth.slope_information, 1e-12)
        tolerance_m_s = tuning.CONFLICT_FLOOR_M_S + tuning.CONFLICT_SIGMAS * sqrt(
            scale_variance + range_variance
        )
        if abs(by_scale_m_s - self.depth.slope) > tolerance_m_s:
            return SpeedStatus.CONFLICTING
        is_checked = max(scale_variance, range_variance) < useful_m_s**2
        return SpeedStatus.RELIABLE if is_checked else SpeedStatus.UNCHECKED


def _speed_by_scale(trends: Sequence[Trend], depth_m: float) -> tuple[float, float]:
    """The weighted mean of the trends' relative rates, as a speed with its variance."""
    information = weighted_rates = 0.0
    for trend in trends:
        scale = max(trend.value_now, 1e-6)
        information += trend.slope_information * scale**2
        weighted_rates += trend.slope_information * scale * trend.slope
    rate_variance = 1 / max(information, 1e-12)
    speed_m_s = depth_m * weighted_rates * rate_variance
    return speed_m_s, depth_m**2 * rate_variance + (tuning.SCALE_SPEED_SPREAD * speed_m_s) ** 2
