"""Cuts a warped square out of an image."""

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.kernels.jit import hot_loop


def unwarped(count: int) -> Floats:
    return np.tile(np.eye(3, 2), (count, 1, 1))


@hot_loop
def sample_patch(image: Image, x: float, y: float, warp: Floats, radius: int, patch: Floats) -> bool:
    """Bilinear samples about (x, y), row by row. False if any lies outside the image.

    For a step `p` from the middle, the sample lies at `(x, y) + warp[:2] @ p / (1 + warp[2] @ p)`.
    """
    least_divisor = 1 - radius * (abs(warp[2, 0]) + abs(warp[2, 1]))
    reach_x = radius * (abs(warp[0, 0]) + abs(warp[0, 1])) / least_divisor
    reach_y = radius * (abs(warp[1, 0]) + abs(warp[1, 1])) / least_divisor
    height, width = image.shape
    is_inside = reach_x <= x < width - 1.01 - reach_x and reach_y <= y < height - 1.01 - reach_y
    if not (is_inside and least_divisor > 0.5):
        return False
    side, one = 2 * radius + 1, np.uintp(1)
    x_by_x, y_by_x, divisor_by_x = warp[0, 0], warp[1, 0], warp[2, 0]
    for row in range(side):
        down_px = row - radius
        row_x, row_y, row_divisor = warp[0, 1] * down_px, warp[1, 1] * down_px, 1 + warp[2, 1] * down_px
        for column in range(side):
            across_px = column - radius
            factor = 1 / (row_divisor + divisor_by_x * across_px)
            at_x, at_y = x + (row_x + x_by_x * across_px) * factor, y + (row_y + y_by_x * across_px) * factor
            whole_x, whole_y = int(at_x), int(at_y)
            across, down = np.float32(at_x - whole_x), np.float32(at_y - whole_y)
            left, top = np.uintp(whole_x), np.uintp(whole_y)
            upper, lower = np.float32(image[top, left]), np.float32(image[top + one, left])
            upper += across * (np.float32(image[top, left + one]) - upper)
            lower += across * (np.float32(image[top + one, left + one]) - lower)
            patch[np.uintp(row * side + column)] = upper + down * (lower - upper)
    return True
