"""What every source of depth yields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask


@dataclass(eq=False)
class Depths:
    """Depths along the optical axis, NaN where the source has none, and their error in three parts."""

    depth_m: Floats
    noise_m: Floats
    """Drawn afresh in each frame."""
    bias_m: Floats
    """Repeated for this object from frame to frame, so averaging does not remove it."""
    calibration_m: Floats
    """From the disparity offset, so common to all frames and objects."""

    @property
    def exists(self) -> Mask:
        return np.isfinite(self.depth_m)

    @property
    def sigma_m(self) -> Floats:
        return np.hypot(np.hypot(self.noise_m, self.bias_m), self.calibration_m)

    def only(self, kept: Mask) -> Depths:
        return Depths(np.where(kept, self.depth_m, np.nan), self.noise_m, self.bias_m, self.calibration_m)

    @classmethod
    def chosen(cls, choices: Integers, sources: Sequence[Depths]) -> Depths:
        table = np.array([(one.depth_m, one.noise_m, one.bias_m, one.calibration_m) for one in sources])
        return cls(*table[choices, :, np.arange(len(choices))].T)

    @classmethod
    def triangulated(
        cls,
        focal_baseline_px_m: float,
        disparity_px: Floats,
        noise_px: Floats,
        bias_px: Floats,
        calibration_px: Floats | float,
    ) -> Depths:
        disparity_px = np.where(disparity_px > 0, disparity_px, np.nan)
        depth_m = focal_baseline_px_m / disparity_px
        m_per_px = depth_m / disparity_px
        return cls(depth_m, m_per_px * noise_px, m_per_px * bias_px, m_per_px * calibration_px)
