"""An object's pixels, reduced to a few hundred cells so that every object costs about the same."""

from math import ceil
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.detection.following import tuning
from stereo_ranging.kernels.jit import fast, hot_loop


class Grid(NamedTuple):
    """Cells of whole pixels, from the first pixel of the first cell."""

    left_px: int
    top_px: int
    cell_width_px: int
    cell_height_px: int
    columns: int
    rows: int


class Template(NamedTuple):
    grid: Grid
    levels: Floats
    weights: Floats
    """(rows, columns): how likely each cell is to show the object."""
    middle_x: float
    middle_y: float
    """The weighted mean of the cells' columns, and of their rows."""


_MOST_CELLS = (tuning.TEMPLATE_CELLS + 3) ** 2
_PACKED = np.dtype([("grid", np.int64, 6), ("middle", float, 2), ("cells", np.float32, (2, _MOST_CELLS))])
Templates: TypeAlias = NDArray[Any]
"""Packed into records, so that all of a frame's take one call."""


def templates_of(image: Image, boxes_px: Floats, count: int) -> Templates:
    """Of the first `count` boxes."""
    packed = np.empty(count, _PACKED)
    _pack(image, boxes_px, packed)
    return packed


@fast
def _pack(image: Image, boxes_px: Floats, packed: Templates) -> None:
    for index, one in enumerate(packed):
        template = template_of(image, boxes_px, index)
        one.middle[0], one.middle[1] = template.middle_x, template.middle_y
        for place, number in enumerate(template.grid):
            one.grid[place] = number
        levels, weights = template.levels.ravel(), template.weights.ravel()
        for cell in range(len(levels)):
            one.cells[0, cell], one.cells[1, cell] = levels[cell], weights[cell]


@fast
def unpacked(packed: Templates, index: int) -> Template:
    one = packed[index]
    left_px, top_px, cell_width_px, cell_height_px, columns, rows = one.grid[:]
    cells = one.cells[:, : rows * columns].copy().reshape(2, rows, columns)
    grid = Grid(left_px, top_px, cell_width_px, cell_height_px, columns, rows)
    return Template(grid, cells[0], cells[1], one.middle[0], one.middle[1])


@fast
def template_of(image: Image, boxes_px: Floats, index: int) -> Template:
    """A box's corners mostly show background, and a box with a lower foot stands in front of it."""
    left, top, right, bottom = boxes_px[index]
    (left_px, cell_x_px, across), (top_px, cell_y_px, down) = _cells(left, right), _cells(top, bottom)
    grid = Grid(left_px, top_px, cell_x_px, cell_y_px, len(across), len(down))
    weights = down.reshape(-1, 1) * across
    for other in boxes_px:
        if other[3] > bottom and other[0] < right and other[2] > left and other[1] < bottom:
            first, end = int((other[0] - left_px) / cell_x_px), ceil((other[2] - left_px) / cell_x_px)
            first_row = int((other[1] - top_px) / cell_y_px)
            weights[max(first_row, 0) :, max(first, 0) : max(end, 0)] *= tuning.HIDDEN_WEIGHT
    total, x, y = 1e-9, 0.0, 0.0
    for (row, column), weight in np.ndenumerate(weights):
        total, x, y = total + weight, x + weight * column, y + weight * row
    return Template(grid, reduced(image, grid), weights, x / total, y / total)


@fast
def _cells(low_px: float, high_px: float) -> tuple[int, int, Floats]:
    """The first pixel, the size and the weights of the cells along one axis. A spare one lies at each end."""
    cell_px = max(ceil((high_px - low_px) / tuning.TEMPLATE_CELLS), 1)
    weights = np.zeros(ceil((high_px - low_px) / cell_px) + 2, np.float32)
    first_px = round((low_px + high_px + 1 - len(weights) * cell_px) / 2)
    for cell in range(1, len(weights) - 1):
        off_middle = (2 * (first_px + (cell + 0.5) * cell_px - 0.5) - low_px - high_px) / (high_px - low_px)
        weights[cell] = max(1 - off_middle**2, 0)
    return first_px, cell_px, weights


@fast
def reduced(image: Image, grid: Grid) -> Floats:
    """Each cell's mean, blurred so that it can be interpolated. The image's edge is repeated outward."""
    cells = np.empty((grid.rows + 2, grid.columns + 2), np.float32)
    _sum_cells(image, grid, np.empty((grid.columns + 2) * grid.cell_width_px, np.uint16), cells)
    levels = np.empty((grid.rows, grid.columns), np.float32)
    _blur(cells, levels)
    return levels


@hot_loop
def _sum_cells(image: Image, grid: Grid, sums: Integers, cells: Floats) -> None:
    """The means, with one more cell on each side. A tall cell is read at a few evenly spread rows."""
    height_px, width_px = image.shape
    cell_width_px = grid.cell_width_px
    cell_height_px = grid.cell_height_px
    left_px, lines = grid.left_px - cell_width_px, min(cell_height_px, tuning.MAX_ROWS_A_CELL)
    first, end = min(max(-left_px, 0), len(sums)), min(max(width_px - left_px, 0), len(sums))
    inside, share = sums[first:end], np.float32(1 / (lines * cell_width_px))
    for row in range(len(cells)):
        before = after = 0
        for x in range(len(inside)):
            inside[x] = 0
        for line in range(lines):
            y = grid.top_px + (row - 1) * cell_height_px + (2 * line + 1) * cell_height_px // (2 * lines)
            whole = image[min(max(y, 0), height_px - 1)]
            pixels = whole[left_px + first : left_px + end]
            before = before + whole[0]
            after = after + whole[-1]
            for x in range(len(inside)):
                inside[x] += pixels[x]
        for x in range(first):
            sums[x] = before
        for x in range(end, len(sums)):
            sums[x] = after
        for column in range(cells.shape[1]):
            start, total = np.uint64(column * cell_width_px), np.uint64(0)
            for x in range(cell_width_px):
                total += sums[start + np.uint64(x)]
            cells[row, column] = share * np.float32(total)


@hot_loop
def _blur(cells: Floats, levels: Floats) -> None:
    """By weights of 1, 2 and 1 each way. It spoils `cells`."""
    for row in range(len(levels)):
        line, below, further = cells[row], cells[row + 1], cells[row + 2]
        for column in range(len(line)):
            line[column] += below[column] + below[column] + further[column]
        for column in range(levels.shape[1]):
            levels[row, column] = (line[column] + line[column + 1] + line[column + 1] + line[column + 2]) / 16
