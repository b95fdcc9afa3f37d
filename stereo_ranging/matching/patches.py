"""Cutting a window out of an image as a small, flat patch of floats."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.core.limits import MAX_IMAGE_SIDE_PX
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.kernels.simd import LANES, accumulate, load

MARGIN = 4
"""Around a patch: room for the spline, a slope, and a step of two pixels."""
_MAX_COLUMNS = 32
_MAX_ROWS = 16
PATCH_CAPACITY = (_MAX_COLUMNS + 2 * MARGIN) * (_MAX_ROWS + 2 * MARGIN + 1)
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
    width, height = (
        min(max(floor(right_px) - left + 1, 1), MAX_IMAGE_SIDE_PX),
        max(floor(bottom_px) - top + 1, 1),
    )
    bin_x, bin_y = ceil(width / _MAX_COLUMNS), ceil(height / _MAX_ROWS)
    return Window(left, top, width // bin_x, height // bin_y, bin_x, bin_y)


@hot_loop
def load_patch(image: Image, window: Window, dx: int, dy: int, sums: Integers, patch: Floats) -> None:
    """The moved window and its margin. The image's edge is repeated where the margin passes it."""
    height, width = image.shape
    columns, rows = (window.columns + 2 * MARGIN) * window.bin_x, window.rows + 2 * MARGIN
    left, top = window.left + dx - MARGIN * window.bin_x, window.top + dy - MARGIN * window.bin_y
    for row in range(rows):
        for line in range(window.bin_y):
            y = min(max(top + row * window.bin_y + line, 0), height - 1)
            if left >= 0 and left + columns <= width and y * width + left + columns + LANES <= image.size:
                # What a vector spills past its row is overwritten by the next row.
                for column in range(0, columns, LANES):
                    accumulate(
                        sums, row * columns + column, load(image, y * width + left + column), line == 0
                    )
            else:
                for column in range(columns):
                    before = sums[row * columns + column] if line else 0
                    sums[row * columns + column] = before + image[y, min(max(left + column, 0), width - 1)]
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
    """One where both cameras see the window, zero in the margin and behind `hiding`. Returns their sum."""
    stride = window.columns + 2 * MARGIN
    weights[: stride * (window.rows + 2 * MARGIN)] = 0
    first = max(ceil((max(shift_px, 0) - window.left) / window.bin_x) + 2, 0)
    end = min((image_width + min(shift_px, 0) - window.left) // window.bin_x - 2, window.columns)
    _fill(weights, stride, first, end, 0, window.rows, 1)
    for box in range(len(hiding)):
        first = max(floor((hiding[box, 0] - window.left) / window.bin_x), 0)
        end = min(floor((hiding[box, 2] - window.left) / window.bin_x) + 1, window.columns)
        top = max(floor((hiding[box, 1] - window.top) / window.bin_y), 0)
        _fill(weights, stride, first, end, top, window.rows, 0)
    total = np.float32(0)
    for index in range(stride * (window.rows + MARGIN)):
        total += weights[index]
    return int(total)


@inlined
def _fill(weights: Floats, stride: int, first: int, end: int, top: int, bottom: int, value: int) -> None:
    for row in range(top, bottom):
        target = weights[(row + MARGIN) * stride + MARGIN + first :]
        for column in range(end - first):
            target[column] = value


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
    for index in range(count):
        target[index] = w0 * s0[index] + w1 * s1[index] + w2 * s2[index] + w3 * s3[index]
