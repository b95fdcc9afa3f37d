"""Follows a pair's corners into another left image, given a rough idea of how we moved."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.matching.corners.alignment import align
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.search import search

Images = tuple[CornerImage, CornerImage]
"""The image that has the points, and the one to search."""
Reach = tuple[float, float]


class Keyframe(NamedTuple):
    pair: StereoPair
    left: CornerImage
    right: CornerImage

    def seconds_since(self, earlier: "Keyframe") -> float:
        return (self.pair.stamp_ns - earlier.pair.stamp_ns) / NS_PER_S


class Points(NamedTuple):
    """Corners of a left image, with their depth from stereo."""

    pixels: Floats
    right_px: Floats
    disparities_px: Floats
    variances_px2: Floats
    slants: Floats
    """As in `StereoCorners`."""
    error_terms: Floats
    """(N, 5): 1, `u`, `v`, `u**2` and `u` times the disparity, for offset, tilt, lean, bow and ahead."""

    @property
    def is_on_ground(self) -> Mask:
        """Only on a level surface below us does disparity grow down the image."""
        return self.slants[:, 1] > tuning.MIN_GROUND_SLANT

    def corrected(self, error_px: Floats) -> "Points":
        return self._replace(disparities_px=self.disparities_px + self.error_terms @ error_px)

    def where(self, chosen: Mask | Integers) -> "Points":
        return Points(*(values[chosen] for values in self))


class Flow(NamedTuple):
    points: Points
    found_px: Floats
    covariances_px2: Floats


def predicted(points: Points, target_from_source: Transform, rig: StereoRig) -> tuple[Floats, Floats]:
    """Where static points lie in the other image, and the (N, 3, 2) warps of their patches."""
    focal_px, rotation = np.array([rig.fx_px, rig.fy_px]), target_from_source.rotation
    travel_per_px = target_from_source.translation_m / rig.focal_baseline_px_m
    rays = rig.rays(points.pixels) @ rotation.T + points.disparities_px[:, None] * travel_per_px
    depth_ratios = np.maximum(rays[:, 2:], 0.1)
    slopes = rays[:, :2] / depth_ratios
    rays_per_px = rotation[:, :2] / focal_px + travel_per_px[:, None] * points.slants[:, None, :]
    warps = rays_per_px[:, :2] - slopes[:, :, None] * rays_per_px[:, 2:]
    warps *= (focal_px / depth_ratios)[:, :, None]
    foreshortening = rays_per_px[:, 2:] / depth_ratios[:, :, None]
    return slopes * focal_px + (rig.cx_px, rig.cy_px), np.concatenate([warps, foreshortening], axis=1)


def rough_flow(images: Images, points: Points, guess: Transform, rig: StereoRig, reach_px: Reach) -> Flow:
    """By correlation alone, which is good to about half a reduced pixel."""
    guesses_px, warps = predicted(points, guess, rig)
    usable = np.linalg.det(warps[:, :2]) > tuning.MIN_PATCH_AREA_RATIO
    points = points.where(usable)
    found = search(*images, points.pixels, guesses_px[usable], reach_px, warps[usable])
    is_found = found.is_distinct & (found.correlations >= tuning.FLOW_MIN_CORRELATION)
    covariances_px2 = np.tile(np.eye(2) * (images[0].scale / 2) ** 2, (is_found.sum(), 1, 1))
    return Flow(points.where(is_found), found.points_px[is_found], covariances_px2)


def fine_flow(images: Images, points: Points, guess: Transform, rig: StereoRig, reach_px: Reach) -> Flow:
    rough = rough_flow(images, points, guess, rig, reach_px)
    warps = predicted(rough.points, guess, rig)[1]
    aligned = align(*images, rough.points.pixels, rough.found_px, warps, (tuning.FLOW_WARP_SIGMA,) * 4)
    kept = aligned.is_aligned & (abs(aligned.points_px - rough.found_px).max(axis=1) < images[0].scale + 1)
    return Flow(rough.points.where(kept), aligned.points_px[kept], aligned.covariances_px2[kept])
