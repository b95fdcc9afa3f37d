"""Speed seen twice: from stereo range over time, and from the box's change of scale.

The filter already has the ranges, so their speed serves only as a check. The speed from scale is new
evidence: it goes to the filter in batches that share no frame.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.arrays import Floats, Integers, Mask
from stereo_ranging.objects import SpeedStatus
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import Outlines
from stereo_ranging.ranging.rows import Rows
from stereo_ranging.ranging.sizes import Sizes
from stereo_ranging.tracking.trend import Trends

STATUSES = (SpeedStatus.UNKNOWN, SpeedStatus.UNCHECKED, SpeedStatus.CONFLICTING, SpeedStatus.RELIABLE)

MEMORY_S = 1.5
BATCH_S = 1.0
BATCH_LAG_SIGMA_M_S = 0.7
"""A batch tells the speed of half a batch ago."""
MAX_FLANK_SHARE = 0.15
"""A flank or roof in view grows faster than the face does."""
SCALE_SPEED_SPREAD = 0.1
CONFLICT_SIGMAS = 3.0
CONFLICT_FLOOR_M_S = 0.5
MAX_KNOWN_SIGMA_M_S = 3.0
MAX_CHECK_RATE_SIGMA_PER_S = 0.05
"""A scale rate less sure than this agrees with anything."""


@dataclass(eq=False)
class VisionSpeed(Rows):
    depths: Trends
    scales: Trends
    """Of the inverse width and height of the box, which are proportional to depth."""
    batch: Trends
    batch_age_s: Floats

    @classmethod
    def empty(cls, count: int) -> VisionSpeed:
        return cls(Trends.empty(count, 1), Trends.empty(count, 2), Trends.empty(count, 2), np.zeros(count))

    def advance(self, duration_s: float) -> None:
        self.depths.advance(duration_s, MEMORY_S)
        self.scales.advance(duration_s, MEMORY_S)
        self.batch.advance(duration_s)
        self.batch_age_s += duration_s

    def add_stereo(self, stereo: Depths, is_used: Mask, stepped: Mask) -> None:
        self.depths.allow_step(stepped)
        self.depths.add(stereo.depth_m[:, None], np.where(is_used, stereo.noise_m**-2, 0)[:, None])

    def add_boxes(self, outlines: Outlines, sizes: Sizes, is_obstacle: Mask, already_counted: Mask) -> None:
        """A box that has ranged its object is `already_counted`, and stays out of the batch.

        An obstacle's box is drawn by stereo, so its scale is neither exact nor a second opinion.
        """
        flank_shares = outlines.obliquities * sizes.size_m[:, :1] / sizes.size_m[:, 1:]
        usable = outlines.whole & (flank_shares < MAX_FLANK_SHARE) & ~is_obstacle[:, None]
        weights = usable * (outlines.spans / outlines.span_noise_shares) ** 2
        self.scales.add(1 / outlines.spans, weights)
        self.batch.add(1 / outlines.spans, weights * ~already_counted[:, None])

    def take_batches(self, depth_m: Floats) -> tuple[Floats, Floats]:
        """Speed along the optical axis and its variance, which is infinite where no batch is due."""
        due = self.batch_age_s >= BATCH_S
        speeds_m_s, variances = _scale_speeds(self.batch, depth_m)
        self.batch.clear(due)
        self.batch_age_s[due] = 0
        return speeds_m_s, np.where(due, variances + BATCH_LAG_SIGMA_M_S**2, np.inf)

    def stretch(self, factors: Floats, depth_m: Floats) -> None:
        """Follows a step in calibration, which multiplies a depth by a factor and its rate by the square."""
        self.depths.mean_values += (factors**2 - 1)[:, None] * (self.depths.mean_values - depth_m[:, None])
        self.depths.mean_values += ((factors - 1) * depth_m)[:, None]
        self.depths.joint_scatter *= factors[:, None] ** 2

    def statuses(self, depth_m: Floats, speed_sigma_m_s: Floats) -> Integers:
        """Places in STATUSES."""
        by_scale_m_s, scale_variances = _scale_speeds(self.scales, depth_m)
        range_variances = 1 / np.maximum(self.depths.time_scatter[:, 0], 1e-12)
        tolerance_m_s = CONFLICT_FLOOR_M_S + CONFLICT_SIGMAS * np.sqrt(scale_variances + range_variances)
        conflicting = abs(by_scale_m_s - self.depths.slopes[:, 0]) > tolerance_m_s
        sure_m_s = np.maximum(MAX_CHECK_RATE_SIGMA_PER_S * depth_m, MAX_KNOWN_SIGMA_M_S)
        checked = np.maximum(scale_variances, range_variances) < sure_m_s**2
        unknown = speed_sigma_m_s > sure_m_s
        return np.argmax([unknown, ~checked & ~conflicting, conflicting, checked], axis=0)


def _scale_speeds(scales: Trends, depth_m: Floats) -> tuple[Floats, Floats]:
    levels_now = np.maximum(scales.mean_values + scales.slopes * scales.mean_ages_s, 1e-6)
    weights = scales.time_scatter * levels_now**2
    rate_variances = 1 / np.maximum(weights.sum(axis=1), 1e-12)
    speeds_m_s = depth_m * (weights * scales.slopes / levels_now).sum(axis=1) * rate_variances
    return speeds_m_s, depth_m**2 * rate_variances + (SCALE_SPEED_SPREAD * speeds_m_s) ** 2
