"""The census transform, made only where a search reads it.

A code's sentinel and centre bits never differ between defined codes, so the other 24 are kept as three
planes of bytes: one vector then holds a byte of 64 neighbouring codes. They are inverted, which is cheaper.
"""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Image, Integers, Mask
from stereo_ranging.kernels.interface import CENSUS_RADIUS
from stereo_ranging.kernels.jit import hot_loop, inlined, read_only, spliced
from stereo_ranging.kernels.simd import LANES, load, load_halved, prefetch, push_at_most, splat, store

PLANES = 3
MIN_STRIDE = LANES + 2 * CENSUS_RADIUS
_ROWS_AHEAD = 7
"""Blocks are searched from the top down, and the processor does not foresee reads that jump by rows."""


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


@spliced
def code_row(census: LazyCensus, y: int, first_x: int, last_x: int) -> None:
    """Makes sure that the codes from `first_x` to `last_x` of row `y` exist."""
    for chunk in range((first_x - CENSUS_RADIUS) // LANES, (last_x - CENSUS_RADIUS) // LANES + 1):
        if census.is_coded[np.uintp(y), np.uintp(chunk)]:
            continue
        census.is_coded[y, chunk] = True
        x = min(CENSUS_RADIUS + chunk * LANES, census.stride - CENSUS_RADIUS - LANES)
        pixels, stride = census.source, census.source_stride
        if census.scale > 1:
            pixels, stride = census.reduced, census.stride
            _reduce_about(census, y, x)
        else:
            prefetch(pixels, (y + _ROWS_AHEAD) * stride + x)
        _code_chunk(
            pixels, y * stride + x, stride, census.planes, y * PLANES * census.stride + x, census.stride
        )


@inlined
def _code_chunk(
    pixels: Image, centre_at: int, stride: int, planes: Image, code_at: int, plane_step: int
) -> None:
    centre = load(pixels, centre_at)
    for plane in range(PLANES):
        bits = splat(0)
        for bit in range(8 * plane, 8 * plane + 8):
            place = bit + (bit >= 12)
            neighbours = load(pixels, centre_at + (place // 5 - 2) * stride + place % 5 - 2)
            bits = push_at_most(bits, neighbours, centre)
        store(planes, code_at + plane * plane_step, bits)


@spliced
def _reduce_about(census: LazyCensus, y: int, x: int) -> None:
    """Makes sure that the reduced pixels in the windows of a chunk's codes exist."""
    for chunk in range((x - CENSUS_RADIUS) // LANES, (x + LANES - 1 + CENSUS_RADIUS) // LANES + 1):
        start = min(chunk * LANES, census.stride - LANES)
        for row in range(y - CENSUS_RADIUS, y + CENSUS_RADIUS + 1):
            if census.is_reduced[np.uintp(row), np.uintp(chunk)]:
                continue
            census.is_reduced[np.uintp(row), np.uintp(chunk)] = True
            corner, at = (row * census.source_stride + start) * census.scale, row * census.stride + start
            if census.scale == 2:
                store(census.reduced, at, load_halved(census.source, corner, census.source_stride))
                for line in range(4):
                    ahead = (2 * _ROWS_AHEAD + line // 2) * census.source_stride + line % 2 * LANES
                    prefetch(census.source, corner + ahead)
            else:
                _reduce_any(census.source[corner:], census.source_stride, census.scale, census.reduced[at:])


@hot_loop
def _reduce_any(source: Image, stride: int, scale: int, reduced: Image) -> None:
    """The usual scale of near objects is spelt out, so that it vectorises."""
    if scale == 4:
        _average(source, stride, 4, reduced)
    else:
        _average(source, stride, scale, reduced)


@spliced
def _average(source: Image, stride: int, scale: int, reduced: Image) -> None:
    for lane in range(LANES):
        total = np.uint32(scale * scale // 2)
        for row in range(scale):
            for column in range(scale):
                total = np.uint32(total + source[np.uintp(row * stride + lane * scale + column)])
        reduced[lane] = total // np.uint32(scale * scale)


@hot_loop
def _code_every_row(census: LazyCensus) -> None:
    for y in range(CENSUS_RADIUS, census.height - CENSUS_RADIUS):
        code_row(census, y, CENSUS_RADIUS, census.stride - 1 - CENSUS_RADIUS)


def whole_codes(census: LazyCensus) -> Integers:
    """Every code, as the interface lays it out."""
    codes = np.zeros((census.height, census.width), np.uint32)
    _code_every_row(census)
    planes = (~census.planes[:-LANES]).reshape(census.height, PLANES, census.stride).astype(np.uint32)
    bits = (planes[:, 0] << 16 | planes[:, 1] << 8 | planes[:, 2])[:, : census.width]
    inner = np.s_[CENSUS_RADIUS:-CENSUS_RADIUS, CENSUS_RADIUS:-CENSUS_RADIUS]
    codes[inner] = (1 << 25 | bits >> 12 << 13 | bits & 0xFFF)[inner]
    return codes
