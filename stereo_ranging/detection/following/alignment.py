"""Finds a template in the next image: by correlation to the nearest cell, then by Lucas-Kanade.

Width and height scale apart. Only the height of an upright surface follows its depth, as a flank also turns.
"""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.detection.following import tuning
from stereo_ranging.detection.following.template import Grid, Template, Templates, reduced, unpacked
from stereo_ranging.detection.following.window import (
    SCALE_X,
    SCALE_Y,
    SHIFT_X,
    SHIFT_Y,
    Window,
    sample,
    search,
)
from stereo_ranging.kernels.jit import fast, hot_loop, inlined
from stereo_ranging.kernels.linear import solve

_UNKNOWNS = 4


class Alignment(NamedTuple):
    """The template is scaled about its middle, which then shifts."""

    middle_x_px: float
    middle_y_px: float
    shift_x_px: float
    shift_y_px: float
    scale_x: float
    scale_y: float
    shift_x_sigma_px: float
    scale_y_sigma: float
    correlation: float

    def moved(self, x_px: float, y_px: float) -> tuple[float, float]:
        return (
            self.middle_x_px + self.shift_x_px + (x_px - self.middle_x_px) * self.scale_x,
            self.middle_y_px + self.shift_y_px + (y_px - self.middle_y_px) * self.scale_y,
        )


_NUMBERS = len(Alignment._fields)


@fast
def align_all(templates: Templates, image: Image, expected: Floats, reach_px: float) -> Floats:
    """A row of `Alignment`'s numbers for each. Each row of `expected` is a shift in x and y, and a scale."""
    found = np.empty((len(templates), _NUMBERS))
    for index, (x_px, y_px, scale) in enumerate(expected):
        for place, number in enumerate(
            align(unpacked(templates, index), image, complex(x_px, y_px), scale, reach_px)
        ):
            found[index, place] = number
    return found


@fast
def align(template: Template, image: Image, shift_px: complex, scale: float, reach_px: float) -> Alignment:
    """Starts from an expected shift and scale. The wide search runs only if that leaves doubt."""
    grid = template.grid
    near = min(tuning.NEAR_REACH_CELLS, grid.columns)
    best = _attempt(template, image, shift_px, scale, near, near)
    if best.correlation < tuning.CONFIDENT_CORRELATION:
        columns = max(ceil(reach_px / grid.cell_width_px), grid.columns // 2)
        rows = max(ceil(reach_px / grid.cell_height_px), grid.rows // 4)
        wide = _attempt(template, image, shift_px, scale, columns, rows)
        if 1 - wide.correlation < tuning.WIDE_MISMATCH_RATIO * (1 - best.correlation):
            return wide
    return best


@fast
def _attempt(
    template: Template, image: Image, shift_px: complex, scale: float, reach_x: int, reach_y: int
) -> Alignment:
    left_px, top_px, cell_x_px, cell_y_px, columns, rows = template.grid
    growth = max(scale, 1.0) - 1 + tuning.SCALE_SIGMA / 2
    margin_x, margin_y = reach_x + ceil(columns * growth), reach_y + ceil(rows * growth)
    moved_x_px, moved_y_px = round(shift_px.real), round(shift_px.imag)
    corner_px = left_px + moved_x_px - margin_x * cell_x_px, top_px + moved_y_px - margin_y * cell_y_px
    around = Grid(*corner_px, cell_x_px, cell_y_px, columns + 2 * margin_x, rows + 2 * margin_y)
    window, warp = Window(reduced(image, around), margin_x, margin_y), np.array([scale, scale, 0.0, 0.0])
    search(template, window, warp, reach_x, reach_y)
    shift_sigma, scale_sigma, correlation = _refine(template, window, warp)
    return Alignment(
        left_px + (template.middle_x + 0.5) * cell_x_px - 0.5,
        top_px + (template.middle_y + 0.5) * cell_y_px - 0.5,
        moved_x_px + warp[SHIFT_X] * cell_x_px,
        moved_y_px + warp[SHIFT_Y] * cell_y_px,
        warp[SCALE_X],
        warp[SCALE_Y],
        shift_sigma * cell_x_px,
        scale_sigma,
        correlation,
    )


@fast
def _refine(template: Template, window: Window, warp: Floats) -> tuple[float, float, float]:
    """Gauss-Newton steps. Gives the sigmas of SHIFT_X and SCALE_Y, and the correlation."""
    levels, priors, jacobian = template.levels.ravel(), template.weights.ravel(), _jacobian(template)
    seen, weights, expected_scale = np.empty_like(template.levels), priors.copy(), warp[SCALE_Y]
    errors, equations = jacobian[_UNKNOWNS], np.empty((_UNKNOWNS, _UNKNOWNS + 1))
    for _ in range(tuning.MAX_ALIGNMENT_STEPS):
        sample(template, window, warp, seen)
        variance = _compare(levels, seen.ravel(), weights, errors)[0] + tuning.LEVEL_NOISE**2
        for cell in range(len(levels)):  # What fits badly is background, or has come in front.
            weights[cell] = priors[cell] / (np.float32(1) + errors[cell] ** 2 / np.float32(variance))
        _sum_equations(jacobian, weights, 1 / (variance * tuning.CORRELATED_CELLS), equations)
        _add_priors(equations, warp, expected_scale)
        shift_sigma, scale_sigma = equations[SHIFT_X, SHIFT_X] ** -0.5, solve(equations, _UNKNOWNS) ** -0.5
        steps, moved_cells = equations[:, _UNKNOWNS], 0.0
        for unknown, scale in (SHIFT_X, SCALE_X), (SHIFT_Y, SCALE_Y):
            moved_cells = max(moved_cells, abs(steps[unknown]), abs(steps[scale]) * tuning.TEMPLATE_CELLS / 2)
            warp[unknown] += steps[unknown] * warp[scale]
            warp[scale] += steps[scale] * warp[scale]
        if not (
            moved_cells < tuning.TEMPLATE_CELLS and min(warp[SCALE_X], warp[SCALE_Y]) > 1 / tuning.MAX_SCALE
        ):
            return shift_sigma, scale_sigma, 0.0
        if moved_cells < tuning.SETTLED_CELLS:
            break
    return shift_sigma, scale_sigma, _compare(levels, seen.ravel(), priors, errors)[1]


@fast
def _jacobian(template: Template) -> Floats:
    """How each cell's level changes with each number of the warp. A last row is left for the errors."""
    levels, (rows, columns) = template.levels, template.levels.shape
    jacobian = np.zeros((_UNKNOWNS + 1, rows, columns), np.float32)
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            across = jacobian[SHIFT_X, row, column] = (levels[row, column + 1] - levels[row, column - 1]) / 2
            down = jacobian[SHIFT_Y, row, column] = (levels[row + 1, column] - levels[row - 1, column]) / 2
            jacobian[SCALE_X, row, column] = across * (column - template.middle_x)
            jacobian[SCALE_Y, row, column] = down * (row - template.middle_y)
    return jacobian.reshape(_UNKNOWNS + 1, rows * columns)


@hot_loop
def _compare(levels: Floats, seen: Floats, weights: Floats, errors: Floats) -> tuple[float, float]:
    """Sets the errors, gain and offset aside. Gives their variance, and the correlation."""
    total, mean, seen_mean, squares, seen_squares, products = 1e-9, 0.0, 0.0, 0.0, 0.0, 0.0
    for cell in range(len(levels)):
        weight, level, other = np.float64(weights[cell]), levels[cell], seen[cell]
        total, mean, seen_mean = total + weight, mean + weight * level, seen_mean + weight * other
        squares, seen_squares = squares + weight * level * level, seen_squares + weight * other * other
        products += weight * level * other
    mean, seen_mean, floor = mean / total, seen_mean / total, tuning.LEVEL_NOISE**2 / 2
    variance, seen_variance = squares / total - mean**2 + floor, seen_squares / total - seen_mean**2 + floor
    correlation = (products / total - mean * seen_mean) / sqrt(variance * seen_variance)
    gain = sqrt(variance / seen_variance)
    for cell in range(len(levels)):
        errors[cell] = levels[cell] - mean - gain * (seen[cell] - seen_mean)
    return 2 * variance * (1 - correlation), correlation


@hot_loop
def _sum_equations(jacobian: Floats, weights: Floats, information: float, equations: Floats) -> None:
    for row in range(_UNKNOWNS):
        for column in range(row, _UNKNOWNS + 1):
            first, second, total = jacobian[row], jacobian[column], np.float32(0)
            for cell in range(len(weights)):
                total += weights[cell] * first[cell] * second[cell]
            equations[row, column] = information * total
        for column in range(row):
            equations[row, column] = equations[column, row]


@inlined
def _add_priors(equations: Floats, warp: Floats, expected_scale: float) -> None:
    """Where the pixels say little, both scales stay near each other, and near the one that was expected."""
    change = abs(warp[SCALE_X] + warp[SCALE_Y] - 2) / 2
    alike, near = (tuning.STRETCH_SIGMA + tuning.STRETCH_SHARE * change) ** -2, tuning.SCALE_SIGMA**-2
    for scale, other, shift in (SCALE_X, SCALE_Y, SHIFT_X), (SCALE_Y, SCALE_X, SHIFT_Y):
        equations[scale, scale] += alike + near
        equations[scale, other] -= alike
        equations[scale, _UNKNOWNS] += alike * (warp[other] - warp[scale]) + near * (
            expected_scale - warp[scale]
        )
        equations[shift, shift] += 1 / tuning.TEMPLATE_CELLS**2
