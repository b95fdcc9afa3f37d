"""Rows of both images as reduced gradients, and how well they match as a level surface.

A patch is reduced until its disparity is 10 to 20 samples. So a sample covers about the same part of a
metre near us and far away, and a short search serves everywhere.
"""

from math import ceil, floor, log2, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.jit import fast, hot_loop, inlined, read_only

MAX_DISPARITY_SAMPLES = 20
SHIFTS = 32
"""The search goes further, so that what is a little nearer matches as such."""
FLAT = np.float32(1.0)
"""Added to each sample's energy, so that what is flat correlates with nothing."""
GRAIN_CAP = 12.0
"""Gradients are cut here for the road's grain, which rain or a shadow's edge would drown."""
_MAX_STEP_SAMPLES = 0.7

Span = tuple[int, int]


class Images(NamedTuple):
    left: Image
    right: Image
    baseline_m: float
    principal_shift_px: float
    vertical_offset_px: float


def images_of(pair: StereoPair, vertical_offset_px: float, row_count: int | None = None) -> Images:
    optics = map(float, (pair.rig.baseline_m, pair.rig.principal_shift_px, vertical_offset_px))
    return Images(read_only(pair.left[:row_count]), read_only(pair.right[:row_count]), *optics)


class Patch(NamedTuple):
    scale: int
    first_column: int
    first_row: int
    row_step: int
    """Its rows run upward."""
    left: Floats
    right: Floats
    """It has SHIFTS more samples at its start."""


@inlined
def scale_for(disparity_px: float) -> int:
    return 1 << max(ceil(log2(disparity_px / MAX_DISPARITY_SAMPLES)), 0)


@fast
def patch_of(
    images: Images, scale: int, corner: tuple[int, int], row_step: int, rows: int, columns: int
) -> Patch:
    """`corner` is the lower left one."""
    left, right = np.empty((rows, columns), np.float32), np.empty((rows, columns + SHIFTS), np.float32)
    means, right_px = np.empty(columns + SHIFTS + 4, np.float32), corner[0] - images.principal_shift_px
    for row in range(rows):
        row_px = corner[1] - row * row_step + 0.5
        _gradients(images.left, row_px, float(corner[0]), scale, means, left[row])
        _gradients(
            images.right,
            row_px + images.vertical_offset_px,
            right_px - SHIFTS * scale,
            scale,
            means,
            right[row],
        )
    return Patch(scale, corner[0], corner[1], row_step, left, right)


@hot_loop
def _gradients(
    image: Image, row_px: float, column_px: float, scale: int, means: Floats, found: Floats
) -> None:
    """Of one row, reduced by `scale`. They are zero beyond the image."""
    row = min(max(floor(row_px), 0), len(image) - 2)
    share, start = np.float32(min(max(row_px - row, 0.0), 1.0)), round(column_px) - 2 * scale
    first = min(max(-(start // scale), 0), len(found) + 4)
    count = max(min((image.shape[1] - start) // scale, len(found) + 4) - first, 0)
    upper, lower = image[row, start + first * scale :], image[row + 1, start + first * scale :]
    kept = np.float32(1) - share
    # Each scale is spelt out, so that it vectorises. At the larger ones, half a row makes no difference.
    if scale == 1:
        for at in range(count):
            means[at] = _mean(upper, at, 1, 1) * kept + _mean(lower, at, 1, 1) * share
    elif scale == 2:
        for at in range(count):
            means[at] = _mean(upper, at, 2, 1) * kept + _mean(lower, at, 2, 1) * share
    elif scale == 4:
        for at in range(count):
            means[at] = _mean(upper, at, 4, 1)
    else:
        for at in range(count):
            means[at] = _mean(upper, at, 4, scale // 4)
    for at in range(len(found)):
        found[at] = 0
    line, second, fourth, fifth = found[first:], means[1:], means[3:], means[4:]
    for at in range(count - 4):
        line[at] = fifth[at] - means[at] + np.float32(2) * (fourth[at] - second[at])


@inlined
def _mean(pixels: Image, sample: int, terms: int, stride: int) -> np.float32:
    total = np.uint32(0)
    for term in range(terms):
        total = np.uint32(total + pixels[np.uintp((sample * terms + term) * stride)])
    return np.float32(np.int32(total)) * np.float32(1 / terms)


@hot_loop
def level_correlation(
    patch: Patch, rows: Span, columns: Span, shifts: tuple[float, float], rise: float, cap: float
) -> float:
    """With a surface at these shifts, plus `rise`, in its first and last row. Gradients end at `cap`."""
    first, count, limit = columns[0], columns[1] - columns[0], np.float32(cap)
    cross = np.float32(0)
    ours = theirs = FLAT * np.float32((rows[1] - rows[0]) * count)
    for row in range(rows[0], rows[1]):
        shift = shifts[0] + (shifts[1] - shifts[0]) * (row - rows[0]) / (rows[1] - 1 - rows[0])
        shift = min(max(shift + rise, 0.0), SHIFTS - 1.0)
        share, start = np.float32(shift - floor(shift)), first + SHIFTS - 1 - floor(shift)
        left, before, after = patch.left[row, first:], patch.right[row, start:], patch.right[row, start + 1 :]
        for at in range(count):
            one, other = left[at], after[at] + share * (before[at] - after[at])
            one, other = limit if one > limit else one, limit if other > limit else other
            one, other = -limit if one < -limit else one, -limit if other < -limit else other
            cross, ours, theirs = cross + one * other, ours + one * one, theirs + other * other
    return float(cross) / sqrt(ours * theirs)


@hot_loop
def best_level_correlation(
    patch: Patch,
    rows: Span,
    columns: Span,
    shifts: tuple[float, float],
    tolerance: float,
    cap: float,
    enough: float,
) -> float:
    """The best within `tolerance` of these shifts, or else the first that is `enough`."""
    steps, best = ceil(tolerance / _MAX_STEP_SAMPLES), -1.0
    for turn in range(2 * steps + 1):
        step = (turn + 1) // 2 * (1 if turn % 2 else -1)
        best = max(best, level_correlation(patch, rows, columns, shifts, tolerance * step / steps, cap))
        if best > enough:
            break
    return best
