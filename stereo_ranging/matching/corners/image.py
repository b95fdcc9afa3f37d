"""An image prepared for matching corners, and the choice of its corners."""

from functools import cached_property
from math import sqrt

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.kernels.jit import hot_loop, read_only
from stereo_ranging.matching import tuning


class CornerImage:
    """Corners are found and searched for in the `reduced` image, and aligned in the `smooth` one."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self.scale = scale = max(round(image.shape[1] / tuning.CORNER_REDUCED_WIDTH_PX), 1)
        rows, columns = image.shape[0] // scale, image.shape[1] // scale
        reduced = image[: rows * scale, : columns * scale]
        while scale % 2 == 0:  # OpenCV halves an image several times faster than it takes other fractions.
            scale //= 2
            reduced = cv2.resize(reduced, (columns * scale, rows * scale), interpolation=cv2.INTER_AREA)
        if scale > 1:
            reduced = cv2.resize(reduced, (columns, rows), interpolation=cv2.INTER_AREA)
        # Without the blur, fine grain would differ between two images that lie half a reduced pixel apart.
        self.reduced = cv2.GaussianBlur(reduced, (3, 3), 0)

    @cached_property
    def smooth(self) -> Image:
        """Blurred, so that interpolation does not pull an alignment toward whole pixels."""
        smooth = np.empty(self._image.shape, np.uint8)
        _blur(read_only(self._image), np.empty(self._image.shape[1] + 2, np.uint16), smooth)
        return smooth

    @cached_property
    def _strengths(self) -> Floats:
        # OpenCV counts a slope of 127.5 grey levels a pixel as one.
        return cv2.cornerMinEigenVal(self.reduced, tuning.CORNER_BLOCK_PX) * 127.5**2

    def to_full(self, reduced_px: Floats) -> Floats:
        return reduced_px * self.scale + (self.scale - 1) / 2

    def to_reduced(self, full_px: Floats) -> Floats:
        return (full_px - (self.scale - 1) / 2) / self.scale

    def corners(self, cell_count: int) -> tuple[Floats, int]:
        """The strongest corner in each cell of a grid that has one, and how many lie far above the noise."""
        margin = tuning.CORNER_RADIUS + tuning.CORNER_PEAK_RADIUS
        height, width = (side - 2 * margin for side in self.reduced.shape)
        if min(height, width) < tuning.CORNER_MIN_AREA_SIDE_PX:
            return np.empty((0, 2)), 0
        side = max(sqrt(height * width / cell_count), tuning.CORNER_RADIUS)
        rows, columns = max(round(height / side), 1), max(round(width / side), 1)
        height, width, block = height // rows, width // columns, tuning.CORNER_BLOCK_PX
        strengths = self._strengths[margin:, margin:]
        grid = strengths[: rows * height, : columns * width].reshape(rows, height, columns, width)
        cells = grid.swapaxes(1, 2).reshape(rows, columns, -1)
        strongest = cells.max(axis=2)
        noise = np.percentile(strengths[::block, ::block], tuning.CORNER_NOISE_PERCENTILE)
        is_clear = strongest > max(tuning.CORNER_CLEAR_OF_NOISE * noise, tuning.CLEAR_CORNER_STRENGTH**2)
        row, column = np.nonzero(strongest > tuning.MIN_CORNER_STRENGTH**2)
        down, across = np.divmod(cells.argmax(axis=2)[row, column], width)
        corners = np.column_stack([column * width + across, row * height + down]) + margin
        return self.to_full(corners), int(np.count_nonzero(is_clear))


@hot_loop
def _blur(image: Image, sums: Integers, smooth: Image) -> None:
    """The 3x3 binomial filter, with the edge repeated. OpenCV takes three times as long."""
    height, width = image.shape
    for row in range(height):
        above, middle, below = image[max(row - 1, 0)], image[row], image[min(row + 1, height - 1)]
        centres, nexts, line = sums[1:], sums[2:], smooth[row]
        for column in range(width):
            centres[column] = above[column] + 2 * middle[column] + below[column]
        sums[0], sums[width + 1] = sums[1], sums[width]
        for column in range(width):
            line[column] = np.uint16(sums[column] + 2 * centres[column] + nexts[column] + 8) >> 4
