"""Boxes as query blocks: one block for a far object, a grid of them for a close one."""

from math import ceil, floor, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.kernels.interface import CENSUS_RADIUS
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.selection import Occluders, is_hidden
from stereo_ranging.parameters.matching import TemplateParameters


class Queries(NamedTuple):
    """Blocks at one scale. Each object's lie together, in reading order."""

    points: Integers
    starts: Integers


class Grids(NamedTuple):
    """How each box is divided. Blocks are numbered through the far ones and on through the close."""

    columns: Integers
    rows: Integers
    first_block: Integers


def sample_boxes(
    boxes: Floats, occluders: Occluders, rig: StereoRig, parameters: TemplateParameters
) -> tuple[Grids, Queries, Queries]:
    """The grids, the far queries at full resolution and the close ones at reduced resolution."""
    sizes_px = boxes[:, 2:] - boxes[:, :2]
    is_close = sizes_px.max(axis=1) >= parameters.close_side_px
    fitting = (sizes_px / (parameters.close_scale * tuning.MIN_BLOCK_SIDE_PX)).astype(np.int64)
    most = parameters.close_columns, parameters.close_rows
    columns, rows = np.where(is_close, np.minimum(np.maximum(fitting, 1), most).T, 1)
    grids = Grids(columns.copy(), rows.copy(), np.zeros(len(boxes), np.int64))

    def sample(members: Integers, first_block: int, scale: int, side_points: int, max_points: int) -> Queries:
        size = rig.width_px // scale, rig.height_px // scale
        sampled = _sample(boxes, occluders, grids, members, first_block, scale, size, side_points, max_points)
        return Queries(*sampled)

    far = sample((~is_close).nonzero()[0], 0, 1, parameters.far_side_points, parameters.far_max_points)
    side_points = parameters.close_side_points
    close = sample(
        is_close.nonzero()[0], len(far.starts) - 1, parameters.close_scale, side_points, side_points**2
    )
    return grids, far, close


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
        across = max(int(across * sqrt(max_points / (across * down))), 1)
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
