"""The rectified stereo rig: between pixels with disparity and points in the vehicle frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import asin
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform

_OFF_CENTRE_RATIO = 1.22


class Pinhole(NamedTuple):
    """A rig's left camera, as compiled code takes it."""

    width_px: float
    height_px: float
    fx_px: float
    fy_px: float
    cx_px: float
    cy_px: float
    focal_baseline_px_m: float
    rotation: Floats
    translation_m: Floats


@dataclass(frozen=True, eq=False)
class StereoRig:
    """Disparity is always net of the principal points: `d = x_left - x_right - (cx_left - cx_right)`."""

    width_px: int
    height_px: int
    fx_px: float
    fy_px: float
    cx_px: float
    cy_px: float
    cx_right_px: float
    baseline_m: float
    vehicle_from_camera: Transform
    """From the left camera's optical frame to the vehicle frame (forward, left, up from the ground)."""
    camera_frame_id: str = "left_optical"
    ground_z_m: float = 0.0
    """Of the ground in `input.vehicle_frame`. Only results use it, and the rig's message does not have it."""

    @property
    def focal_baseline_px_m(self) -> float:
        """Depth times disparity."""
        return self.fx_px * self.baseline_m

    @cached_property
    def pinhole(self) -> Pinhole:
        optics = (
            self.width_px,
            self.height_px,
            self.fx_px,
            self.fy_px,
            self.cx_px,
            self.cy_px,
            self.focal_baseline_px_m,
        )
        mount = self.vehicle_from_camera
        return Pinhole._make(
            (
                *map(float, optics),
                np.array(mount.rotation, float, order="C"),
                np.array(mount.translation_m, float),
            )
        )

    @property
    def principal_shift_px(self) -> float:
        """What `x_left - x_right` is for a point at infinity."""
        return self.cx_px - self.cx_right_px

    @property
    def is_off_centre(self) -> bool:
        """The principal point lies far from the middle, the same way across and down."""
        across, down = 2 * self.cx_px / self.width_px, 2 * self.cy_px / self.height_px
        return min(across, down) > _OFF_CENTRE_RATIO or 0 < max(across, down) < 1 / _OFF_CENTRE_RATIO

    @property
    def pitch_rad(self) -> float:
        """Of the mount, positive looking down."""
        return -asin(min(max(self.vehicle_from_camera.rotation[2, 2], -1), 1))

    @property
    def camera_position_m(self) -> tuple[float, float]:
        """x and y of the left camera in the vehicle frame."""
        return self.pinhole.translation_m.item(0), self.pinhole.translation_m.item(1)

    @property
    def optical_axis(self) -> Floats:
        """x and y of its direction in the vehicle frame."""
        return self.vehicle_from_camera.rotation[:2, 2]

    @cached_property
    def optics(self) -> dict[str, float]:
        """All that gives pixels and disparities their meaning. The mount is not part of it."""
        names = "width_px", "height_px", "fx_px", "fy_px", "cx_px", "cy_px", "cx_right_px", "baseline_m"
        return {name: float(getattr(self, name)) for name in names}

    def depths_m(self, points_m: Floats) -> Floats:
        """Of (..., 3) points in the vehicle frame, along the optical axis."""
        mount = self.vehicle_from_camera
        return (points_m - mount.translation_m) @ mount.rotation[:, 2]

    def rays(self, pixels: Floats) -> Floats:
        """(N, 2) pixels as (N, 3) points at a depth of 1."""
        return self.camera_points(pixels, np.ones(len(pixels)))

    def camera_points(self, pixels: Floats, depths_m: Floats) -> Floats:
        """(..., 2) pixels at (...) depths, as (..., 3) points in the optical frame."""
        depths_m = np.asarray(depths_m)
        slopes = (np.asarray(pixels) - (self.cx_px, self.cy_px)) / (self.fx_px, self.fy_px)
        return np.concatenate([slopes * depths_m[..., None], depths_m[..., None]], axis=-1)

    def vehicle_points(self, pixels: Floats, depths_m: Floats) -> Floats:
        return self.vehicle_from_camera.apply(self.camera_points(pixels, depths_m))

    def project(self, vehicle_points_m: Floats) -> tuple[Floats, Floats]:
        """(..., 2) pixels and (...) depths of points. Pixels are NaN for what lies behind the camera."""
        points = (
            vehicle_points_m - self.vehicle_from_camera.translation_m
        ) @ self.vehicle_from_camera.rotation
        depths_m = points[..., 2]
        slopes = points[..., :2] / np.where(depths_m > 0, depths_m, np.nan)[..., None]
        return slopes * (self.fx_px, self.fy_px) + (self.cx_px, self.cy_px), depths_m
