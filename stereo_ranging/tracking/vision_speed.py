"""A track's speed from its box's change of scale, which owes nothing to stereo.

It goes to the filter in batches that share no frame, and it checks the speed that is published.
"""

from collections.abc import Sequence
from math import sqrt

from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.trend import Trend


class VisionSpeed:
    def __init__(self) -> None:
        # Of the distance that the published speeds add up to. It lags just as the box's trend does.
        self._travel = Trend(tuning.TREND_MEMORY_S)
        self._travel_m = self._published_m_s = 0.0
        # Of the box's inverse width and height, which are proportional to depth.
        self._scales = Trend(tuning.TREND_MEMORY_S), Trend(tuning.TREND_MEMORY_S)
        self._batch = Trend(), Trend()
        self._batch_age_s = 0.0

    @property
    def batch_is_due(self) -> bool:
        return self._batch_age_s >= tuning.SPEED_BATCH_S

    def advance(self, duration_s: float) -> None:
        self._batch_age_s += duration_s
        self._travel_m += self._published_m_s * duration_s
        for trend in (self._travel, *self._scales, *self._batch):
            trend.advance(duration_s)

    def add_scales(self, scales: Sequence[float], weights: Sequence[float], has_given_range: bool) -> None:
        """A box that has given the range is already in the filter, and stays out of the batch."""
        for scale, weight, trend, batch in zip(scales, weights, self._scales, self._batch, strict=True):
            if weight > 0:
                trend.add(scale, weight)
                if not has_given_range:
                    batch.add(scale, weight)

    def add_published(self, speed_m_s: float, weight: float) -> None:
        self._published_m_s = speed_m_s
        self._travel.add(self._travel_m, weight)

    def rescale(self, factor: float) -> None:
        self._travel.rescale(factor)
        self._travel_m *= factor
        self._published_m_s *= factor

    def take_batch(self, depth_m: float) -> tuple[float, float]:
        """Speed along the optical axis, and its variance."""
        speed_m_s, variance_m2_s2 = _speed_by_scale(self._batch, depth_m)
        self._batch, self._batch_age_s = (Trend(), Trend()), 0.0
        return speed_m_s, variance_m2_s2 + tuning.BATCH_LAG_SIGMA_M_S**2

    def status(self, depth_m: float, speed_sigma_m_s: float, has_stereo_now: bool) -> SpeedStatus:
        useful_m_s = max(tuning.MAX_KNOWN_RATE_SIGMA_PER_S * depth_m, tuning.MAX_KNOWN_SIGMA_M_S)
        if speed_sigma_m_s > useful_m_s:
            return SpeedStatus.UNKNOWN
        by_scale_m_s, scale_variance = _speed_by_scale(self._scales, depth_m)
        if not (has_stereo_now and self._travel.slope_information and scale_variance < useful_m_s**2):
            return SpeedStatus.UNCHECKED
        sigma_m_s = sqrt(scale_variance + speed_sigma_m_s**2)
        if (
            abs(by_scale_m_s - self._travel.slope)
            > tuning.CONFLICT_FLOOR_M_S + tuning.CONFLICT_SIGMAS * sigma_m_s
        ):
            return SpeedStatus.CONFLICTING
        is_sure = speed_sigma_m_s <= tuning.MAX_RELIABLE_SIGMA_M_S
        return SpeedStatus.RELIABLE if is_sure else SpeedStatus.UNCHECKED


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
