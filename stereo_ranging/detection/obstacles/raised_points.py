"""The pixels that stand above the ground inside the corridor, from block matching at several resolutions.

Each layer owns a band of disparities, and matches only the part of the image where the corridor has them:
a strip at the horizon at full resolution for the far, and ever coarser and larger parts for the near.
"""

from collections.abc import Iterator
from math import ceil, floor
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection.obstacles import tuning
from stereo_ranging.kernels.interface import FIXED_POINT, BlockMatchSettings, Kernels, Pending
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.detection import ObstacleParameters
from stereo_ranging.road.corridor import Corridor
from stereo_ranging.road.ground import Ground

_MARGIN_PX = tuning.BLOCK_SIZE_PX // 2 + 1


class RaisedPoints(NamedTuple):
    """In pixels of the whole image."""

    columns_px: Floats
    rows_px: Floats
    disparities_px: Floats
    scales: Floats
    """The side of the square of pixels that each point stands for."""

    def where(self, chosen: Mask | Integers) -> "RaisedPoints":
        return RaisedPoints(*(values[chosen] for values in self))


class _Layer(NamedTuple):
    scale: int
    far_px: float
    near_px: float
    left: int
    top: int
    """Of its map, in its own pixels."""
    shifts: Pending[Integers]


def raised_points(
    kernels: Kernels,
    pair: StereoPair,
    vertical_offset_px: float,
    ground: Ground,
    corridor: Corridor,
    parameters: Parameters,
) -> RaisedPoints:
    layers = list(_submit_layers(kernels, pair, vertical_offset_px, ground, corridor, parameters))
    found = [RaisedPoints(*np.empty((4, 0), np.float32))]
    coarser: list[tuple[_Layer, Integers]] = []
    for layer in reversed(layers):
        shifts = layer.shifts.result()
        points = _standing(layer, shifts, ground, corridor, pair.rig, parameters.obstacles)
        # What is too near for a layer's search still matches something there.
        for other, other_shifts in coarser:
            beyond_search_px = (tuning.LEAST_SHIFT + tuning.SHIFT_COUNT) * layer.scale
            points = points.where(_disparities_at(points, other, other_shifts) < beyond_search_px)
        found.append(points)
        coarser.append((layer, shifts))
    return RaisedPoints(*(np.concatenate(values) for values in zip(*found, strict=True)))


def _submit_layers(
    kernels: Kernels,
    pair: StereoPair,
    vertical_offset_px: float,
    ground: Ground,
    corridor: Corridor,
    parameters: Parameters,
) -> Iterator[_Layer]:
    rig, left, right, scale = pair.rig, pair.left, pair.right, 1
    far_px = max(rig.focal_baseline_px_m / parameters.obstacles.max_range_m, tuning.MIN_DISPARITY_PX)
    nearest_px = parameters.stereo.end_disparity_px
    settings = BlockMatchSettings(
        tuning.LEAST_SHIFT, tuning.SHIFT_COUNT, tuning.BLOCK_SIZE_PX, uniqueness_ratio=tuning.UNIQUENESS_RATIO
    )
    while far_px < nearest_px and min(left.shape) > 2 * tuning.BLOCK_SIZE_PX:
        is_last = (tuning.LEAST_SHIFT + tuning.SHIFT_COUNT) * scale >= nearest_px
        near_px = nearest_px if is_last else tuning.LAYER_END_SHIFT * scale
        x, y, end_x, end_y = _region(ground, corridor, rig, parameters.obstacles, far_px, near_px, scale)
        if far_px < near_px and min(end_x - x, end_y - y) > 2 * _MARGIN_PX:
            size = (end_x - x, end_y - y)
            moved = (x - rig.principal_shift_px / scale, y + vertical_offset_px / scale)
            shifts = kernels.block_match(_cut(left, (x, y), size), _cut(right, moved, size), settings)
            yield _Layer(scale, far_px, near_px, x, y, shifts)
        far_px, scale = max(far_px, near_px), 2 * scale
        if not is_last:
            left, right = kernels.grey(left, 2).result(), kernels.grey(right, 2).result()


def _region(
    ground: Ground,
    corridor: Corridor,
    rig: StereoRig,
    limits: ObstacleParameters,
    far_px: float,
    near_px: float,
    scale: int,
) -> tuple[int, int, int, int]:
    """Left, top, right and bottom of what a layer must match, in its own pixels."""
    disparities_px = np.linspace(far_px, near_px, 5)[:, None]
    middles_px = corridor.column_at(disparities_px)
    half_widths_px = limits.corridor_half_width_m * disparities_px / rig.baseline_m
    sides_px = np.clip(
        [(middles_px - half_widths_px).min(), (middles_px + half_widths_px).max()], 0, rig.width_px
    )
    feet_px = ground.row_at(sides_px, disparities_px)
    heads_px = feet_px - limits.max_height_m * disparities_px / rig.baseline_m
    return (
        floor(sides_px[0] / scale)
        - _MARGIN_PX
        - tuning.SHIFT_COUNT,  # Block matching leaves these columns empty.
        max(floor(heads_px.min() / scale) - _MARGIN_PX, 0),
        min(ceil(sides_px[1] / scale) + _MARGIN_PX, rig.width_px // scale),
        min(ceil(feet_px.max() / scale), rig.height_px // scale),
    )


def _cut(image: Image, corner: tuple[float, float], size: tuple[int, int]) -> Image:
    """A part of an image from a fractional corner. Beyond the image its edge is repeated."""
    return cv2.getRectSubPix(image, size, (corner[0] + (size[0] - 1) / 2, corner[1] + (size[1] - 1) / 2))


def _standing(
    layer: _Layer,
    shifts: Integers,
    ground: Ground,
    corridor: Corridor,
    rig: StereoRig,
    limits: ObstacleParameters,
) -> RaisedPoints:
    """The layer's points in its own band of disparities that lie above the ground and inside the corridor."""
    disparities_px = np.arange((tuning.LEAST_SHIFT + tuning.SHIFT_COUNT) * FIXED_POINT) * (
        layer.scale / FIXED_POINT
    )
    px_per_m = disparities_px / rig.baseline_m
    feet_px = ground.row_at(0.0, disparities_px)
    owned = (disparities_px > layer.far_px) & (disparities_px <= layer.near_px)
    half_widths_px = np.where(owned, limits.corridor_half_width_m * px_per_m, 0)
    seen_by_both_px = disparities_px + rig.principal_shift_px + _MARGIN_PX * layer.scale
    middles_px = corridor.column_at(disparities_px)
    bounds = [
        np.maximum(middles_px - half_widths_px, seen_by_both_px),
        feet_px - limits.max_height_m * px_per_m,
        middles_px + half_widths_px,
        feet_px - np.maximum(limits.min_height_m / 2 * px_per_m, tuning.MIN_LIFT_PX * layer.scale),
    ]
    corner = (layer.left, layer.top)
    return RaisedPoints(
        *_within(shifts, corner, layer.scale, np.column_stack(bounds), ground.rows_per_column)
    )


@compiled
def _within(shifts: Integers, corner: tuple[int, int], scale: int, bounds: Floats, tilt: float) -> Floats:
    """The pixels that lie in the box that `bounds` has for their shift, once the road's roll is undone."""
    points, count = np.empty((4, shifts.size), np.float32), 0
    for y in range(shifts.shape[0]):
        row_px = (y + corner[1]) * scale + (scale - 1) / 2
        for x in range(shifts.shape[1]):
            shift, column_px = shifts[y, x], (x + corner[0]) * scale + (scale - 1) / 2
            if not 0 < shift < len(bounds) or not bounds[shift, 0] < column_px < bounds[shift, 2]:
                continue
            if bounds[shift, 1] < row_px - tilt * column_px < bounds[shift, 3]:
                points[0, count], points[1, count] = column_px, row_px
                points[2, count], points[3, count] = shift * scale / FIXED_POINT, scale
                count += 1
    return points[:, :count]


def _disparities_at(points: RaisedPoints, layer: _Layer, shifts: Integers) -> Floats:
    rows = (points.rows_px.astype(int) // layer.scale - layer.top).clip(0, shifts.shape[0] - 1)
    columns = (points.columns_px.astype(int) // layer.scale - layer.left).clip(0, shifts.shape[1] - 1)
    return shifts[rows, columns] * (layer.scale / FIXED_POINT)
