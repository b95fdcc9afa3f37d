"""The camera's own velocity, and how it moves the static scene across the image."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform, rotation_by
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry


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

    @classmethod
    def of_vehicle(cls, twist: Odometry, rig: StereoRig) -> Velocity:
        mount, turn_rad_s = rig.vehicle_from_camera, twist.yaw_rate_rad_s
        ahead_m, left_m, _ = mount.translation_m
        travel_m_s = twist.forward_m_s - turn_rad_s * left_m, twist.left_m_s + turn_rad_s * ahead_m
        return cls(turn_rad_s * mount.rotation[2], travel_m_s @ mount.rotation[:2])

    def odometry(self, stamp_ns: int, rig: StereoRig) -> Odometry:
        """The motion of the vehicle's origin that moves the camera so."""
        mount = rig.vehicle_from_camera
        turn_rad_s = mount.rotation @ self.turn_rad_s
        travel_m_s = mount.rotation @ self.travel_m_s - np.cross(turn_rad_s, mount.translation_m)
        return Odometry(stamp_ns, travel_m_s.item(0), travel_m_s.item(1), turn_rad_s.item(2))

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
