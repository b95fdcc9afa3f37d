"""Boxes as query blocks: one block for a far object, a grid of them for a close one."""

from math import ceil, floor, inf, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.kernels.interface import CENSUS_RADIUS
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.reach import near_box_size_px, nearest_disparity_px
from stereo_ranging.matching.selection import Occluders, hides_any_of, is_hidden
from stereo_ranging.parameters import Parameters

_FAR, _CLOSE, _NEAR = range(3)


class Queries(NamedTuple):
    """Blocks at one scale. Each object's lie together, in reading order."""

    scale: int
    disparity_range_px: int
    first_block: int
    points: Integers
    starts: Integers


class Grids(NamedTuple):
    """How each box is divided. Blocks are numbered through the far boxes, the close, and the nearest."""

    columns: Integers
    rows: Integers
    first_block: Integers


def sample_boxes(
    boxes: Floats, bodies: Floats, occluders: Occluders, rig: StereoRig, parameters: Parameters
) -> tuple[Grids, list[Queries]]:
    """The grids over `bodies`, and the queries of the far, the close and the nearest boxes."""
    template, span_px = parameters.template, parameters.stereo.disparity_range
    near_scale = template.close_scale * tuning.NEAR_EXTRA_SCALE
    grids, kinds = Grids(*np.zeros((3, len(boxes)), np.int64)), np.empty(len(boxes), np.int64)
    most = template.close_columns, template.close_rows
    scales, near_px = (1, template.close_scale, near_scale), near_box_size_px(rig, parameters)
    block_counts = _divide(boxes, bodies, near_px, float(template.close_side_px), scales, most, grids, kinds)
    close_points = template.close_side_points, template.close_side_points**2
    searches = [(span_px, (template.far_side_points, template.far_max_points)), (span_px, close_points)]
    if block_counts[_NEAR]:
        near_span_px = nearest_disparity_px(rig, parameters) - parameters.stereo.min_disparity
        searches.append((min(near_span_px, tuning.MAX_SHIFT_COUNT * near_scale), close_points))
    queries, first_block = [], 0
    for kind, (range_px, (side_points, max_points)) in enumerate(searches):
        scale, count = scales[kind], block_counts[kind]
        if not count:
            continue
        points, starts = np.empty((count * max_points, 2), np.int32), np.zeros(count + 1, np.int32)
        layout = scale, rig.width_px // scale, rig.height_px // scale, side_points, max_points
        _sample(bodies, occluders, grids, kinds, kind, first_block, layout, points, starts)
        queries.append(Queries(scale, range_px, first_block, points[: starts[-1]], starts))
        first_block += count
    return grids, queries


@hot_loop
def _divide(
    boxes: Floats,
    bodies: Floats,
    near_px: tuple[float, float],
    close_side_px: float,
    scales: tuple[int, int, int],
    most: tuple[int, int],
    grids: Grids,
    kinds: Integers,
) -> tuple[int, int, int]:
    """Fills each box's columns, rows and kind. Returns the number of blocks of each kind."""
    far = close = near = 0
    for index in range(len(bodies)):
        width, height = bodies[index, 2] - bodies[index, 0], bodies[index, 3] - bodies[index, 1]
        is_near = (
            boxes[index, 2] - boxes[index, 0] > near_px[0] or boxes[index, 3] - boxes[index, 1] > near_px[1]
        )
        kind = _FAR if max(width, height) < close_side_px else _NEAR if is_near else _CLOSE
        side_px = scales[kind] * tuning.MIN_BLOCK_SIDE_PX if kind != _FAR else inf
        columns = min(max(int(width / side_px), 1), most[0])
        rows = min(max(int(height / side_px), 1), most[1])
        grids.columns[index], grids.rows[index], kinds[index] = columns, rows, kind
        far, close = far + (kind == _FAR), close + (kind == _CLOSE) * columns * rows
        near += (kind == _NEAR) * columns * rows
    return far, close, near


@hot_loop
def _sample(
    boxes: Floats,
    occluders: Occluders,
    grids: Grids,
    kinds: Integers,
    kind: int,
    first_block: int,
    layout: tuple[int, int, int, int, int],
    points: Integers,
    starts: Integers,
) -> None:
    """`layout` is the scale, the reduced image's size, and a block's most points on a side and in all."""
    scale, image_width, image_height, side_points, max_points = layout
    block = 0
    for index in range(len(boxes)):
        if kinds[index] != kind:
            continue
        grids.first_block[index] = first_block + block
        hiding = occluders.boxes[occluders.starts[index] : occluders.starts[index + 1]]
        left, top = boxes[index, 0], boxes[index, 1]
        width = (boxes[index, 2] - left) / grids.columns[index]
        height = (boxes[index, 3] - top) / grids.rows[index]
        for row in range(grids.rows[index]):
            ys = _pixel_span(top + row * height, height, scale, image_height)
            for column in range(grids.columns[index]):
                xs = _pixel_span(left + column * width, width, scale, image_width)
                count = _sample_block(xs, ys, scale, side_points, max_points, hiding, points[starts[block] :])
                starts[block + 1] = starts[block] + (count if count >= tuning.MIN_BLOCK_POINTS else 0)
                block += 1


@inlined
def _pixel_span(start_px: float, length_px: float, scale: int, size: int) -> tuple[int, int]:
    """The first reduced pixel with a defined code in a span of the full image, and how many there are."""
    first = max(ceil((start_px + 0.5) / scale - 0.5), CENSUS_RADIUS)
    last = min(floor((start_px + length_px + 0.5) / scale - 0.5), size - 1 - CENSUS_RADIUS)
    return first, max(last - first + 1, 0)


@inlined
def _sample_block(
    xs: tuple[int, int],
    ys: tuple[int, int],
    scale: int,
    side_points: int,
    max_points: int,
    hiding: Floats,
    points: Integers,
) -> int:
    across, down = min(xs[1], side_points), min(ys[1], side_points)
    if across * down > max_points:
        across = min(max(int(across * sqrt(max_points / (across * down))), 1), max_points)
        down = min(max_points // across, down)
    if across * down == 0:
        return 0
    step_x, step_y = xs[1] / across, ys[1] / down
    count, is_clear = 0, not hides_any_of(xs[0] * scale, ys[0] * scale, xs[1] * scale, ys[1] * scale, hiding)
    for row in range(down):
        y = ys[0] + int((row + 0.5) * step_y)
        for column in range(across):
            x = xs[0] + int((column + 0.5) * step_x)
            if is_clear or not is_hidden((x + 0.5) * scale - 0.5, (y + 0.5) * scale - 0.5, hiding):
                points[np.uintp(count), 0], points[np.uintp(count), 1] = x, y
                count += 1
    return count
