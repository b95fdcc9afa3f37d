"""The camera's own velocity, and how it moves the static scene across the image."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform, rotation_by
from stereo_ranging.core.rig import StereoRig


class Velocity(NamedTuple):
    """In the optical frame: right, down and ahead."""

    turn_rad_s: Floats
    travel_m_s: Floats

    @classmethod
    def of(cls, start_from_end: Transform, duration_s: float) -> Velocity:
        turn_rad = cv2.Rodrigues(start_from_end.rotation)[0].ravel()
        return cls(
            turn_rad / duration_s, rotation_by(-turn_rad / 2) @ start_from_end.translation_m / duration_s
        )

    def over(self, duration_s: float) -> Transform:
        """The `start_from_end` of such a time."""
        turn_rad = self.turn_rad_s * duration_s
        return Transform(rotation_by(turn_rad), rotation_by(turn_rad / 2) @ self.travel_m_s * duration_s)

    def lag(self, gap_s: float, u: Floats, v: Floats, rig: StereoRig) -> tuple[Floats, Floats]:
        """Add the first to a static point's disparity, and multiply by the second, to undo a late exposure.

        `u` and `v` are as in `Misalignment`.
        """
        (pitch, yaw, roll), (right_m, _, ahead_m) = self.turn_rad_s * gap_s, self.travel_m_s * gap_s
        turned_px = rig.fx_px * (u * v * pitch - (1 + u**2) * yaw + v * roll)
        return turned_px, 1 / np.maximum(1 - (u * ahead_m - right_m) / rig.baseline_m, 0.1)


AT_REST = Velocity(np.zeros(3), np.zeros(3))
