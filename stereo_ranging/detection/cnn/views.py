"""What the CNN looks at: the whole image reduced, and ever closer views of where the road vanishes.

What is small in the image is far, and what is far is near the horizon. So only that part needs magnifying.
"""

from math import ceil, log, sqrt
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Mask
from stereo_ranging.detection import tuning

TILE_PX = 32
"""The network pads its input to whole tiles, so views are made of them."""


class View(NamedTuple):
    """A part of the image, and the size at which the network reads it."""

    left: int
    top: int
    width: int
    height: int
    size: tuple[int, int]

    @property
    def scales(self) -> Floats:
        return np.divide(self.size, (self.width, self.height))

    def pixels_from(self, image: Image) -> Image:
        part = image[self.top : self.top + self.height, self.left : self.left + self.width]
        # Halving first averages as a direct area resize would, several times faster.
        while part.shape[1] >= 2 * self.size[0] and part.shape[0] >= 2 * self.size[1]:
            part = cv2.resize(part, (part.shape[1] // 2, part.shape[0] // 2))
        part = cv2.resize(part, self.size)
        return part if part.ndim == 3 else cv2.cvtColor(part, cv2.COLOR_GRAY2BGR)

    def image_points(self, points: Floats) -> Floats:
        """From counting this view's pixel edges to counting the image's pixel centres."""
        return points / self.scales + (self.left - 0.5, self.top - 0.5)

    def image_boxes(self, boxes: Floats) -> Floats:
        return self.image_points(boxes.reshape(-1, 2)).reshape(-1, 4)

    def truncates(self, boxes: Floats, image_size: tuple[int, int]) -> Mask:
        """Which of this view's boxes touch an edge of it beyond which the image goes on."""
        inner = np.array([self.left, self.top, self.left + self.width, self.top + self.height])
        top_lefts, bottom_rights = np.hsplit(boxes, 2)
        gaps_px = np.hstack([top_lefts, np.subtract(self.size, bottom_rights)])
        return ((gaps_px < tuning.CUT_MARGIN_PX) & (inner != (0, 0, *image_size))).any(axis=1)


def plan_views(
    image_size: tuple[int, int], vanishing_point: tuple[float, float], pixel_budget: int
) -> list[View]:
    """Views from the widest to the closest, which together hold about `pixel_budget` pixels."""
    width, height = image_size
    scale = min(sqrt(tuning.WHOLE_VIEW_SHARE * pixel_budget / (width * height)), tuning.CLOSEST_SCALE)
    whole = View(0, 0, width, height, (_whole_tiles(width * scale), _whole_tiles(height * scale)))
    zoom = tuning.CLOSEST_SCALE / scale
    if zoom < tuning.MIN_SCALE_STEP:
        return [whole]
    count = ceil(log(zoom, tuning.MAX_SCALE_STEP))
    rows = _whole_tiles(tuning.STRIP_ROWS_SHARE * sqrt(pixel_budget))
    columns = _whole_tiles((pixel_budget - whole.size[0] * whole.size[1]) / count / rows)
    scales = [scale * zoom ** ((step + 1) / count) for step in range(count)]
    strips = (_view_around(image_size, vanishing_point, (columns, rows), scale) for scale in scales)
    return [
        whole,
        *(view._replace(size=(_whole_tiles(view.size[0]), _whole_tiles(view.size[1]))) for view in strips),
    ]


def plan_fixed_views(
    image_size: tuple[int, int],
    vanishing_point: tuple[float, float],
    pixel_budget: int,
    size: tuple[int, int],
    is_stretched: bool = False,
) -> list[View]:
    """For a network that takes one size: the whole image, and closer views as the budget allows."""
    scale = min(size[0] / image_size[0], size[1] / image_size[1])
    zoom = tuning.CLOSEST_SCALE / scale
    needed = ceil(log(zoom, tuning.MAX_SCALE_STEP)) if zoom >= tuning.MIN_SCALE_STEP else 0
    count = min(needed, 2 * pixel_budget // (size[0] * size[1]))
    step = min(zoom ** (1 / max(count, 1)), tuning.MAX_SCALE_STEP)
    views = [
        _view_around(image_size, vanishing_point, size, scale * step**level) for level in range(count + 1)
    ]
    return [view._replace(size=size) for view in views] if is_stretched else views


def whole_view(image_size: tuple[int, int], max_sides_px: tuple[int, int]) -> View:
    """The whole image, as large as the limits on its shorter and its longer side allow."""
    (width, height), scale = image_size, min(np.divide(max_sides_px, sorted(image_size)).tolist())
    return View(0, 0, width, height, (_whole_tiles(width * scale), _whole_tiles(height * scale)))


def _view_around(
    image_size: tuple[int, int], vanishing_point: tuple[float, float], size: tuple[int, int], scale: float
) -> View:
    extent = np.minimum(np.rint(np.divide(size, scale)), image_size)
    corner = np.rint(vanishing_point - extent / 2).clip(0, image_size - extent)
    (left, top), (width, height) = corner.astype(int).tolist(), extent.astype(int).tolist()
    columns, rows = np.clip(np.rint(extent * scale), 1, size).astype(int).tolist()
    return View(left, top, width, height, (columns, rows))


def _whole_tiles(length_px: float) -> int:
    return max(round(length_px / TILE_PX), 1) * TILE_PX
