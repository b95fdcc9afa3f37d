"""A straight line through samples over time, fitted as the samples come."""

from math import exp, inf


class Trend:
    """Weighted least squares by running sums about the mean. Old samples fade over `memory_s`."""

    def __init__(self, memory_s: float = inf) -> None:
        self._memory_s = memory_s
        self._weight = self._mean_age_s = self._mean_value = self._joint_scatter = 0.0
        self.slope_information = 0.0
        """The slope's inverse variance."""

    @property
    def slope(self) -> float:
        return self._joint_scatter / max(self.slope_information, 1e-12)

    @property
    def value_now(self) -> float:
        return self._mean_value + self.slope * self._mean_age_s

    def advance(self, duration_s: float) -> None:
        kept = exp(-duration_s / self._memory_s)
        self._mean_age_s += duration_s
        self._weight *= kept
        self._joint_scatter *= kept
        self.slope_information *= kept

    def add(self, value: float, weight: float) -> None:
        """A sample taken now."""
        share, rise = weight / max(self._weight + weight, 1e-12), value - self._mean_value
        leverage = self._weight * share * self._mean_age_s
        self.slope_information += leverage * self._mean_age_s
        self._joint_scatter += leverage * rise
        self._mean_age_s *= 1 - share
        self._mean_value += share * rise
        self._weight += weight

    def rescale(self, factor: float) -> None:
        """As if every sample had been that many times larger."""
        self._mean_value *= factor
        self._joint_scatter *= factor
