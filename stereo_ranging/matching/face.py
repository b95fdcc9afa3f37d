"""The face that looks at us.

Windows, flanks and background all lie behind the bumper. So a low band of the box is cut into upright strips,
each is aligned on its intensities, and the nearest stretch of strips is the face.
"""

from math import nan
from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Floats, Image
from stereo_ranging.jit import compiled, hot_loop
from stereo_ranging.matching.aggregation import MATCHED, Shifts
from stereo_ranging.matching.alignment import align, new_workspace
from stereo_ranging.matching.patches import window_over
from stereo_ranging.matching.profile import closest_shift, nearest_stretch, next_measured
from stereo_ranging.matching.sampling import Grids
from stereo_ranging.matching.selection import Occluders, is_hidden
from stereo_ranging.matching.shapes import Regions

_MAX_STRIPS = 8
_MIN_STRIP_PX = 8.0
# Far away a window's set-back is less than this, and the rows that show it help more than they harm.
_WINDOW_SETBACK_M = 0.8
_HARMLESS_PX = 0.05
_ROOF_SHARE = 0.1
# Where an object is cut off, how much nearer than its visible part it may come.
_UNSEEN_M = 1.0
_EDGE_PX = 2.0


class Optics(NamedTuple):
    focal_baseline_px_m: float
    principal_shift_px: float
    row_shift_px: float
    row_sigma_px: float


class Faces(NamedTuple):
    """NaN for a box in which none was found."""

    shift_px: Floats
    variance_px2: Floats
    left_px: Floats
    right_px: Floats


@compiled
def find_faces(
    left: Image,
    right: Image,
    boxes: Floats,
    regions: Regions,
    occluders: Occluders,
    grids: Grids,
    blocks: Shifts,
    whole: Shifts,
    optics: Optics,
    T: Floats,
) -> Floats:
    """The rows of `Faces`."""
    faces = np.full((4, len(boxes)), nan)
    work, profile = new_workspace(), np.empty((2, _MAX_STRIPS))
    for index in range(len(boxes)):
        if whole.status[index] != MATCHED:
            continue
        hiding = occluders.boxes[occluders.starts[index] : occluders.starts[index + 1]]
        box_px, body = whole.shift_px[index], regions.bodies[index]
        px_per_m = (box_px - optics.principal_shift_px) ** 2 / optics.focal_baseline_px_m
        reach_px = regions.lengths_m[index] * px_per_m
        band_left, top, band_right, bottom = regions.bands[index]
        roof = min(body[1] + T[2] * (body[3] - body[1]), top)
        top = roof + (top - roof) * min(_WINDOW_SETBACK_M * px_per_m / T[1], 1.0)
        count = min(max(int((band_right - band_left) / T[0]), 1), _MAX_STRIPS)
        width = (band_right - band_left) / count
        shifts_px, variances_px2 = profile[0, :count], profile[1, :count]
        for strip in range(count):
            x = band_left + strip * width
            start_px = _census_shift(blocks, grids, index, body, x + width / 2, top, bottom, box_px, reach_px)
            shifts_px[strip], variances_px2[strip] = align(
                left, right, window_over(x, top, x + width, bottom), hiding,
                start_px, optics.row_shift_px, optics.row_sigma_px, work,
            )  # fmt: skip
        first, last = nearest_stretch(shifts_px, variances_px2)
        if first < 0:
            continue
        shift_px, variance_px2 = closest_shift(shifts_px, variances_px2, first, last)
        outside = (
            boxes[index, 0] < max(box_px, 0) + _EDGE_PX or boxes[index, 2] > left.shape[1] - 1 - _EDGE_PX
        )
        middle = (top + bottom) / 2
        behind_left = next_measured(shifts_px, first, -1) < 0 and is_hidden(boxes[index, 0], middle, hiding)
        behind_right = next_measured(shifts_px, last, 1) < 0 and is_hidden(boxes[index, 2], middle, hiding)
        if outside or behind_left or behind_right:
            variance_px2 += (_UNSEEN_M * px_per_m) ** 2
        faces[0, index], faces[1, index] = shift_px, variance_px2
        faces[2, index], faces[3, index] = band_left + first * width, band_left + (last + 1) * width
    return faces


@hot_loop
def _census_shift(
    blocks: Shifts,
    grids: Grids,
    index: int,
    body: Floats,
    x_px: float,
    top_px: float,
    bottom_px: float,
    box_px: float,
    reach_px: float,
) -> float:
    """Where to start a strip: at its surest block that can belong to the object, or else at the box's shift."""
    columns, rows = grids.columns[index], grids.rows[index]
    column = min(max(int((x_px - body[0]) / (body[2] - body[0]) * columns), 0), columns - 1)
    first_row = max(int((top_px - body[1]) / (body[3] - body[1]) * rows + 0.25), 0)
    last_row = min(int((bottom_px - body[1]) / (body[3] - body[1]) * rows - 0.25), rows - 1)
    shift_px, variance_px2 = box_px, np.inf
    for row in range(first_row, last_row + 1):
        block = grids.first_block[index] + row * columns + column
        belongs = blocks.status[block] == MATCHED and abs(blocks.shift_px[block] - box_px) < reach_px
        if belongs and blocks.variance_px2[block] < variance_px2:
            shift_px, variance_px2 = blocks.shift_px[block], blocks.variance_px2[block]
    return shift_px
