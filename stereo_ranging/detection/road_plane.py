"""The near road as a plane in disparity, by RANSAC. It owes nothing to the camera's mount."""

from __future__ import annotations

from math import asin, atan2, cos, radians
from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Floats, Mask
from stereo_ranging.detection.road_probes import Probes
from stereo_ranging.rig import StereoRig

HEIGHT_SPAN_M = (0.15, 6.0)
MAX_PITCH_RAD = radians(30)
MAX_ROLL_RAD = radians(12)
TOLERANCE_PX = 0.6
MIN_INLIERS = 14
OWN_LANE_HEIGHTS = 1.5
"""A probe this many camera heights to the side counts half: pavements and verges are planes too."""
REFITS = 3

_TRIALS = np.random.default_rng(0).random((160, 3))


class Plane(NamedTuple):
    """Disparity is `per_column * column + per_row * row + constant_px`."""

    per_column: float
    per_row: float
    constant_px: float

    def disparity_at(self, columns_px: Floats | float, rows_px: Floats | float) -> Floats:
        return np.asarray(self.per_column * columns_px + self.per_row * rows_px + self.constant_px)

    def row_at(self, columns_px: Floats | float, disparities_px: Floats | float) -> Floats:
        return np.asarray((disparities_px - self.per_column * columns_px - self.constant_px) / self.per_row)

    def holds(self, probes: Probes) -> Mask:
        return (
            abs(self.disparity_at(probes.columns_px, probes.rows_px) - probes.disparities_px) < TOLERANCE_PX
        )

    def camera_pose(self, rig: StereoRig) -> tuple[float, float, float]:
        """The camera's height in metres, its pitch (looking down) and its roll (right side down)."""
        (down,), (height_m,) = _normals(np.array([self]), rig)
        return float(height_m), asin(down[2]), atan2(down[0], down[1])


def fit_plane(probes: Probes, rig: StereoRig, ahead_px: float) -> Plane | None:
    """The plausible plane that most probes lie on; None where too few agree. `ahead_px` is our lane's column."""
    if len(probes.rows_px) < MIN_INLIERS:
        return None
    design = np.column_stack([probes.columns_px, probes.rows_px, np.ones_like(probes.rows_px)])
    planes = _trial_planes(design, probes.disparities_px)
    planes = planes[_plausible(planes, rig)]
    if not len(planes):
        return None
    aside = (probes.columns_px - ahead_px) / np.maximum(probes.disparities_px, 1) * np.median(planes[:, 1])
    centrality = 1 / (1 + (aside / OWN_LANE_HEIGHTS) ** 2)
    plane = planes[np.argmax(_closeness(planes @ design.T - probes.disparities_px) @ centrality)]
    for _ in range(REFITS):
        weights = np.sqrt(centrality) * _closeness((design @ plane - probes.disparities_px) / 1.5)
        plane = np.linalg.lstsq(design * weights[:, None], probes.disparities_px * weights, rcond=None)[0]
    fitted = Plane(*plane.tolist())
    return fitted if fitted.holds(probes).sum() >= MIN_INLIERS and _plausible(plane[None], rig)[0] else None


def _trial_planes(design: Floats, disparities_px: Floats) -> Floats:
    triples = (_TRIALS * len(design)).astype(int)
    triples = triples[abs(np.linalg.det(design[triples])) > 1]
    return np.linalg.solve(design[triples], disparities_px[triples, None])[..., 0]


def _closeness(errors_px: Floats) -> Floats:
    return np.maximum(1 - (errors_px / TOLERANCE_PX) ** 2, 0)


def _normals(planes: Floats, rig: StereoRig) -> tuple[Floats, Floats]:
    """Each plane's unit normal, from the camera towards it in the optical frame, and its distance."""
    at_centre_px = planes @ (rig.cx_px, rig.cy_px, 1)
    normals = np.column_stack([planes[:, 0] * rig.fx_px, planes[:, 1] * rig.fy_px, at_centre_px])
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-9)
    return normals / lengths[:, None], rig.focal_baseline_px_m / lengths


def _plausible(planes: Floats, rig: StereoRig) -> Mask:
    normals, heights_m = _normals(planes, rig)
    right, down, forward = normals.T
    level = (down > cos(MAX_ROLL_RAD) * np.hypot(right, down)) & (abs(forward) < np.sin(MAX_PITCH_RAD))
    return level & (heights_m > HEIGHT_SPAN_M[0]) & (heights_m < HEIGHT_SPAN_M[1])


def is_plausible(plane: Plane, rig: StereoRig) -> bool:
    return bool(_plausible(np.array([plane]), rig)[0])
