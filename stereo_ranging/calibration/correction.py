"""Takes the misalignment out of the right image. This is done once, so every matcher gains from it."""

from dataclasses import replace
from math import floor

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.offsets import Misalignment
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.jit import hot_loop, read_only
from stereo_ranging.kernels.simd import SHORT_LANES, blend_bytes

_RUN_PX = SHORT_LANES
"""Neighbours in a row share one displacement, which lets them be blended by SIMD."""


def corrected(pair: StereoPair, misalignment: Misalignment, shift_px: float = 0.0) -> StereoPair:
    """`shift_px` is added to every disparity. The two offsets are left in."""
    if not (any(misalignment) or shift_px):
        return pair
    rig, right = pair.rig, np.empty(pair.right.shape, np.uint8)
    optics = np.array([rig.cx_right_px, rig.cy_px, rig.fx_px, rig.fy_px], float)
    _warp(read_only(pair.right), np.array([*misalignment, shift_px], float), optics, right)
    return replace(pair, right=right)


def right_slopes(right_px: Floats, rig: StereoRig) -> Floats:
    """The `u` and `v` of `Misalignment`, as (2, N), for (N, 2) points of the right image."""
    return ((right_px - (rig.cx_right_px, rig.cy_px)) / (rig.fx_px, rig.fy_px)).T


@hot_loop
def _warp(source: Image, misalignment: Floats, optics: Floats, target: Image) -> None:
    """Bilinear, in 8-bit fractions. The image's edge is repeated."""
    roll, scale, twist, tilt, lean, bow, shift_px = misalignment
    cx, cy, fx, fy = optics
    height, width = source.shape
    i16 = np.int16
    for row in range(height):
        v, line = (row - cy) / fy, target[row]
        for start in range(0, width, _RUN_PX):
            u = (start + (_RUN_PX - 1) / 2 - cx) / fx
            x = floor(256 * (start + shift_px + fx * (u * (tilt + bow * u) + lean * v)) + 0.5)
            y = floor(256 * (row + fy * (u * (roll + twist * v) + scale * v)) + 0.5)
            left, top, across, down = x >> 8, y >> 8, x & 255, y & 255
            upper, lower = min(max(top, 0), height - 1), min(max(top + 1, 0), height - 1)
            if 0 <= left < width - _RUN_PX and start + _RUN_PX <= width:
                fractions = i16(across << 7), i16(down << 7), i16(0), i16(0)
                blend_bytes(source, upper * width + left, (lower - upper) * width, fractions, line, start)
                continue
            both = (across * down + 128) >> 8
            for step in range(min(_RUN_PX, width - start)):
                first, second = min(max(left + step, 0), width - 1), min(max(left + step + 1, 0), width - 1)
                total = (256 - across - down + both) * source[upper, first] + both * source[lower, second]
                total += (across - both) * source[upper, second] + (down - both) * source[lower, first]
                line[start + step] = (total + 128) >> 8
