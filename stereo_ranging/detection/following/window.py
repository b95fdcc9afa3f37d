"""The part of the next image in which a template is sought, and the search to the nearest cell."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.detection.following.template import Template
from stereo_ranging.kernels.jit import fast, hot_loop

SCALE_Y, SCALE_X, SHIFT_X, SHIFT_Y = range(4)
"""The numbers of a warp. It scales a template about its middle, and shifts that by some cells."""


class Window(NamedTuple):
    levels: Floats
    """In cells of the template's size."""
    margin_x: int
    margin_y: int
    """The cells that lie before the template's first, where the warp has no shift."""


@hot_loop
def sample(template: Template, window: Window, warp: Floats, seen: Floats) -> None:
    """What the window shows at the template's cells. A larger `seen` reaches beyond them on all sides."""
    levels, (rows, columns), one = window.levels, window.levels.shape, np.uint64(1)
    first_y = (template.levels.shape[0] - seen.shape[0]) / 2 - template.middle_y
    first_x = (template.levels.shape[1] - seen.shape[1]) / 2 - template.middle_x
    top = window.margin_y + template.middle_y + warp[SHIFT_Y] + first_y * warp[SCALE_Y]
    left = window.margin_x + template.middle_x + warp[SHIFT_X] + first_x * warp[SCALE_X]
    for row in range(seen.shape[0]):
        y = min(max(top + row * warp[SCALE_Y], 0), rows - 1.001)
        upper, lower, down = levels[int(y)], levels[int(y) + 1], y - int(y)
        for column in range(seen.shape[1]):
            x = min(max(left + column * warp[SCALE_X], 0), columns - 1.001)
            at = np.uint64(x)
            first = upper[at] + down * (lower[at] - upper[at])
            second = upper[at + one] + down * (lower[at + one] - upper[at + one])
            seen[row, column] = first + (x - at) * (second - first)


@fast
def search(template: Template, window: Window, warp: Floats, reach_x: int, reach_y: int) -> None:
    """Sets the shift that correlates best. The levels are blurred, so every second cell is enough."""
    levels, weights = template.levels[1:-1:2, 1:-1:2], template.weights[1:-1:2, 1:-1:2]
    seen = np.empty((template.grid.rows + 2 * reach_y, template.grid.columns + 2 * reach_x), np.float32)
    sample(template, window, warp, seen)
    total, count, best = weights.sum() + 1e-9, 2 * reach_x + 1, -inf
    mean = np.float32((weights * levels).sum() / total)
    seen -= mean
    moments = np.empty((3, count), np.float32)
    sums, squares, products = moments[0], moments[1], moments[2]
    for down in range(2 * reach_y + 1):
        moments[:] = 0
        for row in range(levels.shape[0]):
            for column in range(levels.shape[1]):
                weight, level = weights[row, column], levels[row, column] - mean
                line = seen[2 * row + 1 + down, 2 * column + 1 :]
                for across in range(count):
                    weighted = weight * line[across]
                    sums[across] += weighted
                    squares[across] += weighted * line[across]
                    products[across] += weighted * level
        for across in range(count):
            score = products[across] / sqrt(max(squares[across] - sums[across] ** 2 / total, 0.0) + total)
            if score > best:
                best = score
                warp[SHIFT_X] = (across - reach_x) * warp[SCALE_X]
                warp[SHIFT_Y] = (down - reach_y) * warp[SCALE_Y]
