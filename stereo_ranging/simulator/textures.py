"""Textures, painted on first use and filtered for the size at which they are seen.

Colour travels as grey, blue minus grey and red minus grey, so that the right camera needs one plane only.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.simulator.simd import packed

Colour = tuple[float, float, float]
"""Red, green and blue, from 0 to 255."""

BLUR_SIGMA_PX = 0.7
"""Of lens and pixel together. Any sharper, and aliasing would pull disparities toward whole pixels."""
GREY_FROM_RGB = np.array([0.299, 0.587, 0.114])
PLANES_FROM_RGB = np.array([GREY_FROM_RGB, (0, 0, 1) - GREY_FROM_RGB, (1, 0, 0) - GREY_FROM_RGB])
TEXEL_UNIT = 32
"""Steps of an unfiltered texel to one grey level."""
CHROMA_STEP, CHROMA_BIAS = 2, 128
"""How a filtered texel holds a signed difference of colour in one byte."""
LEVELS_PER_OCTAVE = 3
# Dense enough that interpolating between texels moves nothing sideways.
TEXELS_PER_PX = (4.0, 2.0)
STRETCHED_COLUMNS = 384
LEAST_BLUR_TEXELS = 0.5


def planes(colour: Colour) -> Floats:
    return PLANES_FROM_RGB @ colour


class Texture:
    def __init__(self, paint: Callable[[], Floats]) -> None:
        """`paint` gives (rows, columns, 4) RGBA from 0 to 255, with colour already multiplied by opacity."""
        self._paint = paint

    @cached_property
    def pyramid(self) -> list[Integers]:
        mixing = np.eye(4, 5)
        mixing[:3, :3] = PLANES_FROM_RGB / [[1], [CHROMA_STEP], [CHROMA_STEP]]
        mixing[1:3, 4] = CHROMA_BIAS
        levels: list[Integers] = [cv2.transform(self._paint(), mixing * TEXEL_UNIT).astype(np.int16)]
        while min(levels[-1].shape[:2]) >= 16:
            rows, columns = levels[-1].shape[:2]
            levels.append(cv2.resize(levels[-1], (columns // 2, rows // 2), interpolation=cv2.INTER_AREA))
        return levels


def size_levels(sizes_px: Floats) -> Integers:
    return np.rint(LEVELS_PER_OCTAVE * np.log2(np.clip(sizes_px, 1, 4096))).astype(int)


@lru_cache(maxsize=1024)
def filtered(texture: Texture, width_level: int, height_level: int) -> Integers:
    """The texture as the lens passes it, when its whole width and height have these `size_levels`."""
    sizes_px = 2 ** (np.array([width_level, height_level]) / LEVELS_PER_OCTAVE)
    full = texture.pyramid[0]
    most_texels = (max(full.shape[1], STRETCHED_COLUMNS), len(full))
    columns, rows = np.minimum(np.ceil(sizes_px * TEXELS_PER_PX), most_texels).astype(int).tolist()
    source = next(
        (level for level in texture.pyramid[::-1] if len(level) >= rows and level.shape[1] >= columns), full
    )
    resized = cv2.resize(source, (columns, rows), interpolation=cv2.INTER_AREA)
    across, down = np.maximum(BLUR_SIGMA_PX / sizes_px * (columns, rows), LEAST_BLUR_TEXELS)
    blurred = cv2.GaussianBlur(resized, (0, 0), sigmaX=across, sigmaY=down, borderType=cv2.BORDER_REFLECT)
    return packed(cv2.convertScaleAbs(blurred, alpha=1 / TEXEL_UNIT))
