"""Rigid transforms and image boxes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats

# Columns are the optical axes (right, down, forward) written in a body frame (forward, left, up).
BODY_FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class Transform:
    """Takes points from a child frame to its parent. Name one `parent_from_child`."""

    rotation: Floats
    translation_m: Floats

    @classmethod
    def identity(cls) -> Transform:
        return cls(np.eye(3), np.zeros(3))

    @classmethod
    def from_quaternion(cls, xyzw: Sequence[float], translation_m: Sequence[float]) -> Transform:
        x, y, z, w = np.divide(xyzw, hypot(*xyzw)).tolist()
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return cls(np.eye(3) + 2 * (w * cross + cross @ cross), np.array(translation_m, float))

    @classmethod
    def from_roll_pitch_yaw(cls, angles_rad: Sequence[float], translation_m: Sequence[float]) -> Transform:
        roll, pitch, yaw = map(rotation_by, np.diag(np.array(angles_rad, float)))
        return cls(yaw @ pitch @ roll, np.array(translation_m, float))

    def quaternion_xyzw(self) -> Floats:
        from scipy.spatial.transform import Rotation  # Its import would double a node's time to start.

        return Rotation.from_matrix(self.rotation).as_quat()

    def apply(self, points_m: Floats) -> Floats:
        return points_m @ self.rotation.T + self.translation_m

    def inverse(self) -> Transform:
        return Transform(self.rotation.T, -self.rotation.T @ self.translation_m)

    def __matmul__(self, other: Transform) -> Transform:
        return Transform(self.rotation @ other.rotation, self.apply(other.translation_m))


def rotation_by(vector_rad: Floats) -> Floats:
    return cv2.Rodrigues(vector_rad)[0]


def sigma_along(covariance: Sequence[Sequence[float]], direction: complex) -> float:
    """Of a 2x2 covariance, along the unit vector x + iy."""
    (xx, xy), (_, yy), x, y = *covariance, direction.real, direction.imag
    return sqrt(max(xx * x * x + 2 * xy * x * y + yy * y * y, 0.0))


class Box(NamedTuple):
    """A box in the left image, in pixels. Whole numbers are pixel centres, as in `cx` and `cy`."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def clipped(self, width_px: int, height_px: int) -> Box:
        """It is inverted if it lies outside the image."""
        left, top, right, bottom = self
        return Box(max(left, 0.0), max(top, 0.0), min(right, width_px - 1.0), min(bottom, height_px - 1.0))


def box_array(boxes: Sequence[Box]) -> Floats:
    return np.array([side for box in boxes for side in box], float).reshape(-1, 4)


def box_areas(boxes: Floats) -> Floats:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def intersection_areas(first: Floats, second: Floats) -> Floats:
    """The area shared by each of (N, 4) boxes with each of (M, 4), as (N, M)."""
    low = np.maximum(first[:, None, :2], second[None, :, :2])
    high = np.minimum(first[:, None, 2:], second[None, :, 2:])
    return np.clip(high - low, 0, None).prod(axis=2)


def intersection_over_union(first: Floats, second: Floats) -> Floats:
    shared = intersection_areas(first, second)
    return shared / np.maximum(box_areas(first)[:, None] + box_areas(second)[None, :] - shared, 1e-9)
