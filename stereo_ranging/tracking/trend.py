"""Straight lines through samples over time, fitted as the samples come."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.ranging.rows import Rows


@dataclass(eq=False)
class Trends(Rows):
    """Weighted least squares by running sums about the mean. Each array is (tracks, lines)."""

    weights: Floats
    mean_ages_s: Floats
    mean_values: Floats
    time_scatter: Floats
    """The slope's inverse variance."""
    joint_scatter: Floats

    @classmethod
    def empty(cls, track_count: int, line_count: int) -> Trends:
        return cls(*(np.zeros((track_count, line_count)) for _ in fields(cls)))

    @property
    def slopes(self) -> Floats:
        return self.joint_scatter / np.maximum(self.time_scatter, 1e-12)

    def advance(self, duration_s: float, memory_s: Floats | float = np.inf) -> None:
        self.mean_ages_s += duration_s
        kept = np.exp(-duration_s / memory_s)
        for sums in (self.weights, self.time_scatter, self.joint_scatter):
            sums *= kept

    def add(self, values: Floats, weights: Floats) -> None:
        """Samples taken now. A weight of zero adds nothing."""
        shares = weights / np.maximum(self.weights + weights, 1e-12)
        rises = np.where(weights > 0, values - self.mean_values, 0)
        leverage = self.weights * shares * self.mean_ages_s
        self.time_scatter += leverage * self.mean_ages_s
        self.joint_scatter += leverage * rises
        self.mean_ages_s *= 1 - shares
        self.mean_values += shares * rises
        self.weights += weights

    def allow_step(self, where: Mask, line: int = 0) -> None:
        """Later samples get a level of their own; what is known of the slope stays."""
        self.weights[where, line] = 0

    def clear(self, where: Mask, lines: slice) -> None:
        for sums in vars(self).values():
            sums[where, lines] = 0
