"""Resamples a raw image through a fixed map, several times faster than `cv2.remap`.

A lens bends a row slowly, so runs of neighbours come from neighbours in one pair of raw rows. Each run is one
SIMD blend, with fractions of 1/256 pixel that change evenly along it.
"""

from __future__ import annotations

from math import floor

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.kernels.jit import hot_loop, inlined, read_only
from stereo_ranging.kernels.simd import SHORT_LANES, blend_bytes

_FRACTION_BITS = 15
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1
_OUTSIDE = -1
_RUN_FIELDS = 5
_ACROSS, _DOWN, _ACROSS_STEP, _DOWN_STEP, _LENGTH = range(_RUN_FIELDS)


class Rectifier:
    """The maps say where each rectified pixel lies in the raw image. What lies outside it is black."""

    def __init__(self, columns_px: Floats, rows_px: Floats) -> None:
        sources = np.empty(columns_px.size, np.int32)
        runs = np.empty((columns_px.size, _RUN_FIELDS), np.int16)
        count = _find_runs(columns_px, rows_px, sources, runs)
        self._sources, self._runs = sources[:count].copy(), runs[:count].copy()

    def __call__(self, raw: Image) -> Image:
        if raw.ndim == 3:
            return cv2.merge([self(plane) for plane in cv2.split(raw)])
        target = np.empty(raw.size + SHORT_LANES, np.uint8)
        # A blend reads a whole vector, and the row below. So the last two rows are read from a longer copy.
        tail = np.concatenate([raw[-2:].ravel(), np.zeros(raw.shape[1] + SHORT_LANES + 1, np.uint8)])
        _blend_runs(read_only(raw), tail, self._sources, self._runs, target)
        return target[: raw.size].reshape(raw.shape)


@hot_loop
def _blend_runs(raw: Image, tail: Image, sources: Integers, runs: Integers, target: Image) -> None:
    """What a blend writes past its run is overwritten by the next."""
    start, width = 0, raw.shape[1]
    tail_start = raw.size - 2 * width
    for index in range(len(sources)):
        source = sources[index]
        fractions = (
            runs[index, _ACROSS],
            runs[index, _DOWN],
            runs[index, _ACROSS_STEP],
            runs[index, _DOWN_STEP],
        )
        if source == _OUTSIDE:
            for lane in range(SHORT_LANES):
                target[np.uintp(start + lane)] = 0
        elif source < tail_start:
            blend_bytes(raw, source, width, fractions, target, start)
        else:
            blend_bytes(tail, source - tail_start, width, fractions, target, start)
        start += runs[index, _LENGTH]


@hot_loop
def _find_runs(columns_px: Floats, rows_px: Floats, sources: Integers, runs: Integers) -> int:
    """Each run: the raw pixel at which it starts, then `blend_bytes`'s fractions and its length."""
    count, (height, width) = 0, columns_px.shape
    for row in range(height):
        start = 0
        while start < width:
            source, across, down = _raw_position(columns_px, rows_px, row, start)
            last_across, last_down, length = across, down, 1
            while length < SHORT_LANES and start + length < width:
                next_source, next_across, next_down = _raw_position(columns_px, rows_px, row, start + length)
                if next_source != (_OUTSIDE if source == _OUTSIDE else source + length):
                    break
                last_across, last_down, length = next_across, next_down, length + 1
            steps = max(length - 1, 1)
            sources[count], run = source, runs[count]
            run[_ACROSS], run[_DOWN], run[_LENGTH] = across, down, length
            run[_ACROSS_STEP] = int((last_across - across) / steps)
            run[_DOWN_STEP] = int((last_down - down) / steps)
            count, start = count + 1, start + length
    return count


@inlined
def _raw_position(columns_px: Floats, rows_px: Floats, row: int, column: int) -> tuple[int, int, int]:
    """The raw pixel above and to the left, and the fractions. Within half a pixel, the edge is repeated."""
    (height, width), x, y = columns_px.shape, float(columns_px[row, column]), float(rows_px[row, column])
    if not (-0.5 <= x <= width - 0.5 and -0.5 <= y <= height - 0.5):
        return _OUTSIDE, 0, 0
    across, down = _fixed_point(x, width), _fixed_point(y, height)
    return (
        (down >> _FRACTION_BITS) * width + (across >> _FRACTION_BITS),
        across & _FRACTION_MASK,
        down & _FRACTION_MASK,
    )


@inlined
def _fixed_point(place_px: float, size_px: int) -> int:
    return min(max(floor((place_px + 1 / 512) * (1 << _FRACTION_BITS)), 0), (size_px - 1) << _FRACTION_BITS)
