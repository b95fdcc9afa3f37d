"""Cutting a window out of an image as a small, flat patch of floats."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.core.limits import MAX_IMAGE_SIDE_PX
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.kernels.simd import SHORT_LANES, copy_words, sum_lines

MARGIN = 4
"""Around a patch: room for the spline, a slope, and a step of two pixels."""
_MAX_COLUMNS = 2 * SHORT_LANES
_MAX_ROWS = 16
PATCH_CAPACITY = (_MAX_COLUMNS + 2 * MARGIN) * (_MAX_ROWS + 2 * MARGIN + 2)
SUMS_CAPACITY = PATCH_CAPACITY * (MAX_IMAGE_SIDE_PX // _MAX_COLUMNS + 1)


class Window(NamedTuple):
    """Part of the left image. A large one is binned, so a near object costs little more than a far one."""

    left: int
    top: int
    columns: int
    rows: int
    bin_x: int
    bin_y: int


@inlined
def window_over(left_px: float, top_px: float, right_px: float, bottom_px: float) -> Window:
    left, top = ceil(left_px), ceil(top_px)
    width = min(max(floor(right_px) - left + 1, 1), MAX_IMAGE_SIDE_PX)
    height = max(floor(bottom_px) - top + 1, 1)
    bin_x, bin_y = ceil(width / _MAX_COLUMNS), ceil(height / _MAX_ROWS)
    return Window(left, top, width // bin_x, height // bin_y, bin_x, bin_y)


@hot_loop
def load_patch(image: Image, window: Window, dx: int, dy: int, sums: Integers, patch: Floats) -> None:
    """The moved window and its margin. The image's edge is repeated where the margin passes it."""
    height, width = image.shape
    columns, rows = (window.columns + 2 * MARGIN) * window.bin_x, window.rows + 2 * MARGIN
    left, top = window.left + dx - MARGIN * window.bin_x, window.top + dy - MARGIN * window.bin_y
    for row in range(rows):
        y, at = top + row * window.bin_y, row * columns
        end = (y + window.bin_y - 1) * width + left + columns + SHORT_LANES
        if y >= 0 and left >= 0 and left + columns <= width and end <= image.size:
            # What a vector spills past its row is overwritten by the next row.
            for column in range(0, columns, SHORT_LANES):
                sum_lines(sums, at + column, image, y * width + left + column, width, window.bin_y)
            continue
        for column in range(columns):
            x, sums[at + column] = min(max(left + column, 0), width - 1), 0
            for line in range(y, y + window.bin_y):
                sums[at + column] += image[min(max(line, 0), height - 1), x]
    _bin_columns(
        sums, window.bin_x, 1 / (window.bin_x * window.bin_y), patch[: rows * columns // window.bin_x]
    )


@inlined
def _bin_columns(sums: Integers, bin_x: int, share: float, patch: Floats) -> None:
    """The two usual widths are spelt out, so that they vectorise."""
    if bin_x == 1:
        for index in range(len(patch)):
            patch[index] = np.float32(share) * np.float32(sums[index])
    elif bin_x == 2:
        for index in range(len(patch)):
            patch[index] = np.float32(share) * np.float32(sums[2 * index] + sums[2 * index + 1])
    else:
        patch[:] = 0
        for part in range(bin_x):
            for index in range(len(patch)):
                patch[index] += np.float32(share) * np.float32(sums[np.uintp(index * bin_x + part)])


@inlined
def load_weights(window: Window, hiding: Floats, shift_px: int, image_width: int, weights: Floats) -> int:
    """Packed. One where both cameras see the window, and zero behind `hiding`. Returns their sum."""
    stride, count = window.columns, packed_count(window)
    for index in range(count):
        weights[index] = index < stride * window.rows
    first = max(ceil((max(shift_px, 0) - window.left) / window.bin_x) + 2, 0)
    end = min((image_width + min(shift_px, 0) - window.left) // window.bin_x - 2, stride)
    _clear(weights, window, 0, first, 0)
    _clear(weights, window, end, stride, 0)
    for box in range(len(hiding)):
        first = floor((hiding[box, 0] - window.left) / window.bin_x)
        end = floor((hiding[box, 2] - window.left) / window.bin_x) + 1
        _clear(weights, window, first, end, floor((hiding[box, 1] - window.top) / window.bin_y))
    total = np.float32(0)
    for index in range(count):
        total += weights[index]
    return int(total)


@inlined
def _clear(weights: Floats, window: Window, first: int, end: int, top: int) -> None:
    for column in range(max(first, 0), min(end, window.columns)):
        for row in range(max(top, 0), window.rows):
            weights[np.uintp(row * window.columns + column)] = 0


@inlined
def packed_count(window: Window) -> int:
    """A packed patch has no margin, and ends in enough spare elements to fill a vector."""
    return (window.rows * window.columns + SHORT_LANES - 1) & -SHORT_LANES


@inlined
def pack(patch: Floats, window: Window, step: int, packed: Floats) -> None:
    """The window's own elements, or those `step` on from them."""
    stride = window.columns + 2 * MARGIN
    for row in range(window.rows):
        at = (row + MARGIN) * stride + MARGIN + step
        copy_words(packed, row * window.columns, patch, at)
        if window.columns > SHORT_LANES:
            copy_words(packed, row * window.columns + SHORT_LANES, patch, at + SHORT_LANES)


@hot_loop
def spline_filter(source: Floats, target: Floats, first: int, count: int, step: int, position: float) -> None:
    """`target[i]`: the cubic B-spline on the source's elements `step` apart, `position` steps on from `i`."""
    whole = floor(position)
    t = np.float32(position - whole)
    u, sixth = np.float32(1) - t, np.float32(1 / 6)
    w0, w3 = u * u * u * sixth, t * t * t * sixth
    w1 = (np.float32(4) + t * t * (np.float32(3) * t - np.float32(6))) * sixth
    w2 = np.float32(1) - w0 - w1 - w3
    at = first + whole * step
    s0, s1, s2, s3 = source[at - step :], source[at:], source[at + step :], source[at + 2 * step :]
    target = target[first:]
    for index in range((count + 31) & -32):  # Whole vectors. What they spill is never read.
        target[index] = w0 * s0[index] + w1 * s1[index] + w2 * s2[index] + w3 * s3[index]
