"""Aligns the patch around each corner to a fraction of a pixel: inverse compositional Lucas-Kanade.

A patch grows as we approach it, and on the road it also shears and foreshortens. A warp that only
shifted would read those changes as motion. Gain and brightness are free too.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Mask
from stereo_ranging.kernels.jit import fast, hot_loop, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.sampling import sample_patch

_RADIUS = tuning.PATCH_RADIUS
_SIDE = 2 * _RADIUS + 1
_PIXELS = _SIDE * _SIDE
_SHIFT_X, _SHIFT_Y, _WARP_XX, _WARP_XY, _WARP_YX, _WARP_YY = range(6)
_UNKNOWNS = 6
"""The shift across and down, then the warp row by row."""


class Aligned(NamedTuple):
    points_px: Floats
    warps: Floats
    covariances_px2: Floats
    """(N, 2, 2), of the points."""
    unexplained: Floats
    """The share of a patch's energy that remains. It is 1 where the alignment did not converge."""

    @property
    def is_aligned(self) -> Mask:
        return self.unexplained < tuning.PATCH_MAX_UNEXPLAINED


def align(
    source: CornerImage,
    target: CornerImage,
    points_px: Floats,
    guesses_px: Floats,
    warps: Floats,
    warp_sigmas: Sequence[float],
) -> Aligned:
    """Where (N, 2) points lie in the target.

    (N, 3, 2) `warps` are as `sample_patch` has them. Their affine part is refined, within four `warp_sigmas`.
    """
    count, spacing_px = len(points_px), max(source.scale / 2, 1.0)
    aligned = Aligned(
        np.array(guesses_px, float, order="C"),
        np.array(warps, float, order="C"),
        np.zeros((count, 2, 2)),
        np.ones(count),
    )
    _align_all(
        source.smooth,
        target.smooth,
        np.ascontiguousarray(points_px),
        spacing_px,
        np.array(warp_sigmas, float),
        aligned,
    )
    return aligned


@fast
def _align_all(
    source: Image, target: Image, points: Floats, spacing_px: float, warp_sigmas: Floats, aligned: Aligned
) -> None:
    padded = np.empty((_SIDE + 2) ** 2, np.float32)
    # The Jacobian's columns, then the template, then the target's patch.
    patches = np.empty((_UNKNOWNS + 2, _PIXELS), np.float32)
    hessian, equations = np.empty((_UNKNOWNS, _UNKNOWNS)), np.empty((_UNKNOWNS, _UNKNOWNS + 3))
    grid, steps, total = np.zeros((3, 2)), np.empty((3, 2)), np.empty(_UNKNOWNS)
    grid[0, 0] = grid[1, 1] = spacing_px
    for index in range(len(points)):
        if not sample_patch(source, points[index, 0], points[index, 1], grid, _RADIUS + 1, padded):
            continue
        _prepare(padded, spacing_px, patches, hessian)
        point, warp = aligned.points_px[index], aligned.warps[index]
        total[:] = 0
        for _ in range(tuning.PATCH_MAX_STEPS):
            for at in range(6):
                steps[at // 2, at % 2] = warp[at // 2, at % 2] * spacing_px
            if not sample_patch(target, point[0], point[1], steps, _RADIUS, patches[-1]):
                break
            unexplained = _solve_step(patches, hessian, warp_sigmas, total, equations)
            if _apply_step(equations[:, _UNKNOWNS], point, warp, total) < tuning.PATCH_SETTLED_PX:
                aligned.unexplained[index] = unexplained
                for at in range(4):
                    aligned.covariances_px2[index, at // 2, at % 2] = equations[
                        at // 2, _UNKNOWNS + 1 + at % 2
                    ]
                break


@hot_loop
def _prepare(padded: Floats, spacing_px: float, patches: Floats, hessian: Floats) -> None:
    """The template with zero mean and unit energy, and the Jacobian with gain and brightness taken out."""
    template, half = patches[_UNKNOWNS], np.float32(0.5 / spacing_px)
    for row in range(_SIDE):
        for column in range(_SIDE):
            at, middle = row * _SIDE + column, (row + 1) * (_SIDE + 2) + column + 1
            slope_x = half * (padded[middle + 1] - padded[middle - 1])
            slope_y = half * (padded[middle + _SIDE + 2] - padded[middle - _SIDE - 2])
            across = np.float32((column - _RADIUS) * spacing_px)
            down = np.float32((row - _RADIUS) * spacing_px)
            template[at], patches[0, at], patches[1, at] = padded[middle], slope_x, slope_y
            patches[2, at], patches[3, at] = slope_x * across, slope_x * down
            patches[4, at], patches[5, at] = slope_y * across, slope_y * down
    gain = _normalise(template)
    for unknown in range(_UNKNOWNS):
        slopes = patches[unknown]
        mean, share = _sum(slopes) / np.float32(_PIXELS), _dot(slopes, template)
        for at in range(_PIXELS):
            slopes[at] = gain * (slopes[at] - mean - share * template[at])
        for other in range(unknown + 1):
            hessian[unknown, other] = hessian[other, unknown] = _dot(slopes, patches[other])


@hot_loop
def _solve_step(
    patches: Floats, hessian: Floats, warp_sigmas: Floats, total: Floats, equations: Floats
) -> float:
    """Leaves the step, then two columns of its covariance, behind the matrix. Returns the energy left."""
    _normalise(patches[-1])
    unexplained: float = max(1.0 - np.float64(_dot(patches[-1], patches[_UNKNOWNS])) ** 2, 1e-4)
    noise = tuning.PATCH_CORRELATED_PIXELS * unexplained / _PIXELS
    for row in range(_UNKNOWNS):
        for column in range(_UNKNOWNS):
            equations[row, column] = hessian[row, column]
        prior = noise / warp_sigmas[row - 2] ** 2 if row >= 2 else 1e-9
        equations[row, row] += prior
        equations[row, _UNKNOWNS] = -_dot(patches[row], patches[-1]) - prior * total[row]
        equations[row, _UNKNOWNS + 1], equations[row, _UNKNOWNS + 2] = noise * (row == 0), noise * (row == 1)
    for pivot in range(_UNKNOWNS):
        inverse = 1 / equations[pivot, pivot]
        for column in range(pivot, _UNKNOWNS + 3):
            equations[pivot, column] *= inverse
        for row in range(_UNKNOWNS):
            factor = equations[row, pivot] if row != pivot else 0.0
            for column in range(pivot, _UNKNOWNS + 3):
                equations[row, column] -= factor * equations[pivot, column]
    return unexplained


@inlined
def _apply_step(step: Floats, point: Floats, warp: Floats, total: Floats) -> float:
    """Returns how far the point moved."""
    for axis in range(2):
        by_x, by_y = warp[axis, 0], warp[axis, 1]
        point[axis] += by_x * step[_SHIFT_X] + by_y * step[_SHIFT_Y]
        warp[axis, 0] += by_x * step[_WARP_XX] + by_y * step[_WARP_YX]
        warp[axis, 1] += by_x * step[_WARP_XY] + by_y * step[_WARP_YY]
    for unknown in range(2, _UNKNOWNS):
        total[unknown] += step[unknown]
    return sqrt(step[_SHIFT_X] ** 2 + step[_SHIFT_Y] ** 2)


@inlined
def _normalise(patch: Floats) -> np.float32:
    """To zero mean and unit energy. Returns the gain."""
    mean = _sum(patch) / np.float32(_PIXELS)
    for at in range(_PIXELS):
        patch[at] -= mean
    gain = np.float32(1 / sqrt(_dot(patch, patch) + 1e-3))
    for at in range(_PIXELS):
        patch[at] *= gain
    return gain


@inlined
def _sum(values: Floats) -> np.float32:
    total = np.float32(0)
    for at in range(_PIXELS):
        total += values[at]
    return total


@inlined
def _dot(first: Floats, second: Floats) -> np.float32:
    total = np.float32(0)
    for at in range(_PIXELS):
        total += first[at] * second[at]
    return total
