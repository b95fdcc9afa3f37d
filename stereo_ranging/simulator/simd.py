"""Buffers and helpers that let the renderer's loops compile to SIMD code.

A loop keeps each of its quantities in a buffer: a fixed stretch of one flat array. The compiler then sees
that they cannot overlap, and vectorises. Numba widens every sum, hence the casts.
"""

import numpy as np
from numba.extending import register_jitable

from stereo_ranging.core.arrays import Floats, Image, Integers

BUFFER_PX = 528
"""A power of two would put all buffers in the same sets of the cache."""
BUFFER_COUNT = 8

f32 = np.float32
u32 = np.uint32

part = register_jitable(error_model="numpy", fastmath=True, no_cfunc_wrapper=True, _nrt=False)
"""For what only a hot loop calls. With no way in from Python, it compiles several times faster."""


def new_buffers() -> tuple[Floats, Integers]:
    return np.zeros(BUFFER_COUNT * BUFFER_PX, f32), np.zeros(BUFFER_COUNT * BUFFER_PX, u32)


def packed(four_channels: Image) -> Integers:
    """(..., 4) bytes as (...) words, so that one fetch brings all four."""
    return np.ascontiguousarray(four_channels, np.uint8).view("<u4")[..., 0]


@part
def byte(word: u32, index: int) -> f32:
    return f32(np.int32(u32(word >> u32(8 * index & 31)) & 255))


@part
def blend(first: f32, second: f32, share: f32) -> f32:
    return first + share * (second - first)
