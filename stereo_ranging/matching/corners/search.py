"""Finds corners again in another image, by normalised cross-correlation of the reduced images."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Mask
from stereo_ranging.kernels.jit import fast, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.sampling import sample_patch, unwarped

_RADIUS = tuning.CORNER_RADIUS
_SIDE = 2 * _RADIUS + 1


class Found(NamedTuple):
    points_px: Floats
    correlations: Floats
    is_distinct: Mask
    """No other place fits nearly as well."""


def search(
    source: CornerImage,
    target: CornerImage,
    points_px: Floats,
    guesses_px: Floats,
    reach_px: tuple[float, float],
    warps: Floats | None = None,
) -> Found:
    """Each of (N, 2) points is sought within `reach_px`, across and down, of its guess.

    (N, 3, 2) `warps`, as `sample_patch` has them, take a step in the source to the same step in the target.
    """
    inverses = unwarped(len(points_px))
    if warps is not None:
        inverses[:, :2] = np.linalg.inv(warps[:, :2])
    reach = (int(reach / source.scale) + 2 for reach in reach_px)
    places = (
        np.ascontiguousarray(source.to_reduced(points_px)),
        np.ascontiguousarray(target.to_reduced(guesses_px)),
    )
    peaks = _peaks(source.reduced, target.reduced, *places, inverses, *reach)
    places_px, (correlations, leads) = peaks[:, :2], peaks[:, 2:].T
    return Found(target.to_full(places_px), correlations, leads >= tuning.CORNER_MIN_LEAD)


@fast
def _peaks(
    source: Image,
    target: Image,
    points: Floats,
    guesses: Floats,
    inverses: Floats,
    reach_x: int,
    reach_y: int,
) -> Floats:
    """x and y of each best place, its correlation, and its lead over other places."""
    peaks = np.zeros((len(points), 4))
    patch = np.empty(_SIDE * _SIDE, np.float32)
    work = np.empty((4, (2 * reach_x + _SIDE + 1) * (2 * reach_y + _SIDE + 1)), np.float32)
    height, width = target.shape
    for index in range(len(points)):
        guess_x, guess_y = guesses[index, 0], guesses[index, 1]
        if not (-reach_x < guess_x < width + reach_x and -reach_y < guess_y < height + reach_y):
            continue
        left, top = max(round(guess_x) - reach_x, _RADIUS), max(round(guess_y) - reach_y, _RADIUS)
        columns = min(round(guess_x) + reach_x + 1, width - _RADIUS) - left
        rows = min(round(guess_y) + reach_y + 1, height - _RADIUS) - top
        is_inside = sample_patch(source, points[index, 0], points[index, 1], inverses[index], _RADIUS, patch)
        if is_inside and min(rows, columns) >= 3:
            _correlate(patch, target, left - _RADIUS, top - _RADIUS, columns, rows, work)
            _best_peak(work[0], columns, rows, peaks[index])
            peaks[index, 0] += left
            peaks[index, 1] += top
    return peaks


@inlined
def _correlate(
    patch: Floats, image: Image, left: int, top: int, columns: int, rows: int, work: Floats
) -> None:
    """Fills `work[0]`. All arrays are flat with one stride, so that each pass is one long SIMD loop."""
    stride = columns + _SIDE - 1
    scores, region, sums, squares = work[0], work[1], work[2], work[3]
    for row in range(rows + _SIDE - 1):
        line, pixels = region[row * stride :], image[top + row, left:]
        for column in range(stride):
            line[column] = np.float32(pixels[column]) - np.float32(128)
    count, length = rows * stride - _SIDE + 1, rows * stride
    mean, energy = patch.sum() / np.float32(len(patch)), np.float32(1e-3)
    for at in range(len(patch)):
        patch[at] -= mean
        energy += patch[at] * patch[at]

    scores[:count] = 0
    sums[:length] = 0
    squares[:length] = 0
    for down in range(_SIDE):
        line, weights = region[down * stride :], patch[down * _SIDE :]
        for at in range(length):
            sums[at] += line[at]
            squares[at] += line[at] * line[at]
        for at in range(count):
            product = np.float32(0)
            for across in range(_SIDE):
                product += weights[across] * line[at + across]
            scores[at] += product
    for at in range(count):
        total = square = np.float32(0)
        for across in range(_SIDE):
            total += sums[at + across]
            square += squares[at + across]
        scores[at] /= sqrt(energy * max(square - total * total / np.float32(_SIDE * _SIDE), np.float32(1)))


@inlined
def _best_peak(scores: Floats, columns: int, rows: int, peak: Floats) -> None:
    """A peak on the rim of the search has no lead, as the true one may lie outside."""
    stride, best_at = columns + _SIDE - 1, 0
    for row in range(rows):
        for at in range(row * stride, row * stride + columns):
            if scores[at] > scores[best_at]:
                best_at = at
    best_row, best_column = divmod(best_at, stride)
    peak[2] = best = scores[best_at]
    if not (0 < best_row < rows - 1 and 0 < best_column < columns - 1):
        return
    peak[0] = best_column + _vertex(scores[best_at - 1], best, scores[best_at + 1])
    peak[1] = best_row + _vertex(scores[best_at - stride], best, scores[best_at + stride])
    rival = np.float32(-1)
    for row in range(rows):
        for column in range(columns):
            if max(abs(row - best_row), abs(column - best_column)) > tuning.CORNER_PEAK_RADIUS:
                rival = max(rival, scores[row * stride + column])
    peak[3] = best - rival


@inlined
def _vertex(before: float, peak: float, after: float) -> float:
    return (after - before) / max(2 * (2 * peak - before - after), 1e-9)
