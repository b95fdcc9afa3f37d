"""Speed seen twice: from stereo range over time, and from the box's change of scale.

The filter already has the ranges, so their speed serves only as a check. The speed from scale is new
evidence: it goes to the filter in batches that share no frame.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.ranging.columns import joined, summed
from stereo_ranging.ranging.frame_ranger import SIZE, STEREO, FrameRanger, Selection
from stereo_ranging.ranging.rows import Rows
from stereo_ranging.tracking.trend import Trends

STATUSES = (SpeedStatus.UNKNOWN, SpeedStatus.UNCHECKED, SpeedStatus.CONFLICTING, SpeedStatus.RELIABLE)

DEPTH, SCALES, BATCH = 0, slice(1, 3), slice(3, 5)
"""The lines: stereo's depth; the box's inverse width and height, which follow depth; those in this batch."""
MEMORIES_S = np.array([1.5, 1.5, 1.5, np.inf, np.inf])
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
    lines: Trends
    batch_age_s: Floats

    @classmethod
    def empty(cls, count: int) -> VisionSpeed:
        return cls(Trends.empty(count, len(MEMORIES_S)), np.zeros(count))

    @property
    def batch_is_due(self) -> Mask:
        return self.batch_age_s >= BATCH_S

    def advance(self, duration_s: float) -> None:
        self.lines.advance(duration_s, MEMORIES_S)
        self.batch_age_s += duration_s

    def add(self, frame: FrameRanger, selection: Selection, doubted: Mask, stepped: Mask) -> None:
        """A box that has ranged its object is already counted, and stays out of the batch.

        An obstacle's box is drawn by stereo, so its scale is neither exact nor a second opinion.
        """
        outlines, size_m = frame.outlines, selection.sizes.size_m
        flank_shares = outlines.obliquities * size_m[:, :1] / size_m[:, 1:]
        usable = outlines.whole & (flank_shares < MAX_FLANK_SHARE) & ~frame.is_obstacle[:, None]
        scales, scale_weights = (
            1 / outlines.spans,
            usable * (outlines.spans / outlines.span_noise_shares) ** 2,
        )
        stereo = selection.depths
        depth_weights = np.where((selection.sources <= STEREO) & ~doubted, stereo.noise_m**-2, 0)[:, None]
        self.lines.allow_step(stepped, DEPTH)
        self.lines.add(
            joined(stereo.depth_m[:, None], scales, scales),
            joined(depth_weights, scale_weights, scale_weights * (selection.sources != SIZE)[:, None]),
        )

    def take_batches(self, depth_m: Floats) -> tuple[Floats, Floats]:
        """Speed along the optical axis and its variance, which is infinite where no batch is due."""
        due = self.batch_is_due
        speeds_m_s, variances = self._scale_speeds(BATCH, self.lines.slopes, depth_m)
        self.lines.clear(due, BATCH)
        self.batch_age_s[due] = 0
        return speeds_m_s, np.where(due, variances + BATCH_LAG_SIGMA_M_S**2, np.inf)

    def stretch(self, factors: Floats, depth_m: Floats) -> None:
        """Follows a step in calibration, which multiplies a depth by a factor and its rate by the square."""
        mean_depths_m = self.lines.mean_values[:, DEPTH]
        mean_depths_m[:] = factors * depth_m + factors**2 * (mean_depths_m - depth_m)
        self.lines.joint_scatter[:, DEPTH] *= factors**2

    def statuses(self, depth_m: Floats, speed_sigma_m_s: Floats) -> Integers:
        """Places in STATUSES."""
        slopes = self.lines.slopes
        by_scale_m_s, scale_variances = self._scale_speeds(SCALES, slopes, depth_m)
        range_variances = 1 / np.maximum(self.lines.time_scatter[:, DEPTH], 1e-12)
        tolerance_m_s = CONFLICT_FLOOR_M_S + CONFLICT_SIGMAS * np.sqrt(scale_variances + range_variances)
        conflicting = abs(by_scale_m_s - slopes[:, DEPTH]) > tolerance_m_s
        sure_m_s = np.maximum(MAX_CHECK_RATE_SIGMA_PER_S * depth_m, MAX_KNOWN_SIGMA_M_S)
        checked = np.maximum(scale_variances, range_variances) < sure_m_s**2
        unknown = speed_sigma_m_s > sure_m_s
        return np.array([unknown, ~checked & ~conflicting, conflicting, checked]).argmax(axis=0)

    def _scale_speeds(self, which: slice, slopes: Floats, depth_m: Floats) -> tuple[Floats, Floats]:
        lines = self.lines
        levels_now = np.maximum(lines.mean_values + slopes * lines.mean_ages_s, 1e-6)
        weights = lines.time_scatter * levels_now**2
        rate_variances = 1 / np.maximum(summed(weights[:, which]), 1e-12)
        speeds_m_s = depth_m * summed((weights * slopes / levels_now)[:, which]) * rate_variances
        return speeds_m_s, depth_m**2 * rate_variances + (SCALE_SPEED_SPREAD * speeds_m_s) ** 2
