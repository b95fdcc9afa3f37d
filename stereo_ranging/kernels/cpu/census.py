"""The census transform, made only where a search reads it.

A code's sentinel and centre bits never differ between defined codes, so the other 24 are kept as three
planes of bytes: one vector then holds a byte of 64 neighbouring codes.
"""

from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Image, Integers, Mask
from stereo_ranging.jit import hot_loop, read_only
from stereo_ranging.kernels.cpu.lanes import LANES, load, load_halved, push_greater, splat, store
from stereo_ranging.kernels.interface import CENSUS_RADIUS

PLANES = 3
MIN_STRIDE = LANES + 2 * CENSUS_RADIUS


class LazyCensus(NamedTuple):
    """One image at one scale. Arrays are flat, and filled in chunks of LANES pixels."""

    source: Image
    source_stride: int
    scale: int
    width: int
    height: int
    stride: int
    reduced: Image
    planes: Image
    """Byte `p` of the code at (x, y) is at `(y * PLANES + p) * stride + x`."""
    is_reduced: Mask
    is_coded: Mask


class CensusBuffers:
    """Memory for one camera at one scale, used again for every image of the same size."""

    def __init__(self) -> None:
        self._shape = (0, 0)

    def census_of(self, image: Image, scale: int) -> LazyCensus:
        height, width = image.shape[0] // scale, image.shape[1] // scale
        stride = max(width, MIN_STRIDE)
        if width < stride:
            image = np.pad(image, ((0, 0), (0, stride * scale - image.shape[1])))
        if self._shape != (height, stride):
            self._shape = (height, stride)
            self._reduced = np.zeros(height * stride, np.uint8)
            self._planes = np.zeros(height * PLANES * stride + LANES, np.uint8)
            self._flags = np.zeros((2, height, -(-stride // LANES)), np.bool_)
        self._flags.fill(False)
        source = read_only(image).reshape(-1)
        return LazyCensus(
            source, image.shape[1], scale, width, height, stride, self._reduced, self._planes, *self._flags
        )


@hot_loop
def code_row(census: LazyCensus, y: int, first_x: int, last_x: int) -> None:
    """Makes sure that the codes from `first_x` to `last_x` of row `y` exist."""
    for chunk in range(first_x // LANES, last_x // LANES + 1):
        if census.is_coded[y, chunk]:
            continue
        census.is_coded[y, chunk] = True
        x = min(max(chunk * LANES, CENSUS_RADIUS), census.stride - CENSUS_RADIUS - LANES)
        at = y * PLANES * census.stride + x
        if census.scale == 1:
            _code_chunk(census.source, y * census.source_stride + x, census.source_stride, census, at)
            continue
        for row in range(y - CENSUS_RADIUS, y + CENSUS_RADIUS + 1):
            for near in range((x - CENSUS_RADIUS) // LANES, (x + LANES - 1 + CENSUS_RADIUS) // LANES + 1):
                if not census.is_reduced[row, near]:
                    _reduce_chunk(census, row, near)
        _code_chunk(census.reduced, y * census.stride + x, census.stride, census, at)


@hot_loop
def _code_chunk(pixels: Image, centre_at: int, stride: int, census: LazyCensus, code_at: int) -> None:
    centre = load(pixels, centre_at)
    for plane in range(PLANES):
        bits = splat(0)
        for bit in range(8 * plane, 8 * plane + 8):
            place = bit + (bit >= 12)
            neighbours = load(pixels, centre_at + (place // 5 - 2) * stride + place % 5 - 2)
            bits = push_greater(bits, neighbours, centre)
        store(census.planes, code_at + plane * census.stride, bits)


@hot_loop
def _reduce_chunk(census: LazyCensus, y: int, chunk: int) -> None:
    census.is_reduced[y, chunk] = True
    scale, stride = census.scale, census.source_stride
    x = min(chunk * LANES, census.stride - LANES)
    corner = (y * stride + x) * scale
    if scale == 2:
        store(census.reduced, y * census.stride + x, load_halved(census.source, corner, stride))
        return
    for lane in range(LANES):
        total = scale * scale // 2
        for row in range(scale):
            for column in range(scale):
                total += census.source[corner + row * stride + lane * scale + column]
        census.reduced[y * census.stride + x + lane] = total // (scale * scale)


def whole_codes(census: LazyCensus) -> Integers:
    """Every code, as the interface lays it out."""
    codes = np.zeros((census.height, census.width), np.uint32)
    for y in range(CENSUS_RADIUS, census.height - CENSUS_RADIUS):
        code_row(census, y, 0, census.stride - 1)
    planes = census.planes[:-LANES].reshape(census.height, PLANES, census.stride).astype(np.uint32)
    bits = (planes[:, 0] << 16 | planes[:, 1] << 8 | planes[:, 2])[:, : census.width]
    inner = np.s_[CENSUS_RADIUS:-CENSUS_RADIUS, CENSUS_RADIUS:-CENSUS_RADIUS]
    codes[inner] = (1 << 25 | bits >> 12 << 13 | bits & 0xFFF)[inner]
    return codes
