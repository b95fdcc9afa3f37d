"""Boxes as query blocks: one block for a far object, a grid of them for a close one."""

from math import ceil, floor, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.kernels.interface import CENSUS_RADIUS
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.reach import may_be_too_near, nearest_disparity_px
from stereo_ranging.matching.selection import Occluders, is_hidden
from stereo_ranging.parameters import Parameters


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
    """The grids over `bodies`, and the queries of far boxes, of close ones and of the nearest, if any."""
    template, span_px = parameters.template, parameters.stereo.disparity_range
    sizes_px = bodies[:, 2:] - bodies[:, :2]
    is_close = sizes_px.max(axis=1) >= template.close_side_px
    is_near = is_close & may_be_too_near(boxes, rig, parameters)
    near_scale = template.close_scale * tuning.NEAR_EXTRA_SCALE
    scales = np.where(is_near, near_scale, template.close_scale)[:, None]
    fitting = (sizes_px / (scales * tuning.MIN_BLOCK_SIDE_PX)).astype(np.int64)
    most = template.close_columns, template.close_rows
    columns, rows = np.where(is_close, np.minimum(np.maximum(fitting, 1), most).T, 1)
    grids = Grids(columns.copy(), rows.copy(), np.zeros(len(boxes), np.int64))

    close_points = template.close_side_points, template.close_side_points**2
    searches = [
        (~is_close, 1, span_px, (template.far_side_points, template.far_max_points)),
        (is_close & ~is_near, template.close_scale, span_px, close_points),
    ]
    if is_near.any():
        near_span_px = nearest_disparity_px(rig, parameters) - parameters.stereo.min_disparity
        searches.append(
            (is_near, near_scale, min(near_span_px, tuning.MAX_SHIFT_COUNT * near_scale), close_points)
        )
    queries, first_block = [], 0
    for members, scale, range_px, point_counts in searches:
        size = rig.width_px // scale, rig.height_px // scale
        points, starts = _sample(
            bodies, occluders, grids, members.nonzero()[0], first_block, scale, size, *point_counts
        )
        queries.append(Queries(scale, range_px, first_block, points, starts))
        first_block += len(starts) - 1
    return grids, queries


@compiled
def _sample(
    boxes: Floats,
    occluders: Occluders,
    grids: Grids,
    members: Integers,
    first_block: int,
    scale: int,
    size: tuple[int, int],
    side_points: int,
    max_points: int,
) -> tuple[Integers, Integers]:
    block_count = 0
    for index in members:
        block_count += grids.columns[index] * grids.rows[index]
    points = np.empty((block_count * max_points, 2), np.int32)
    starts = np.zeros(block_count + 1, np.int32)
    block = 0
    for index in members:
        grids.first_block[index] = first_block + block
        hiding = occluders.boxes[occluders.starts[index] : occluders.starts[index + 1]]
        left, top, right, bottom = boxes[index]
        width, height = (right - left) / grids.columns[index], (bottom - top) / grids.rows[index]
        for row in range(grids.rows[index]):
            ys = _pixel_span(top + row * height, height, scale, size[1])
            for column in range(grids.columns[index]):
                xs = _pixel_span(left + column * width, width, scale, size[0])
                count = _sample_block(xs, ys, scale, side_points, max_points, hiding, points[starts[block] :])
                starts[block + 1] = starts[block] + (count if count >= tuning.MIN_BLOCK_POINTS else 0)
                block += 1
    return points[: starts[-1]], starts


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
    count = 0
    for row in range(down):
        y = ys[0] + int((row + 0.5) * step_y)
        for column in range(across):
            x = xs[0] + int((column + 0.5) * step_x)
            if not is_hidden((x + 0.5) * scale - 0.5, (y + 0.5) * scale - 0.5, hiding):
                points[np.uintp(count), 0], points[np.uintp(count), 1] = x, y
                count += 1
    return count
