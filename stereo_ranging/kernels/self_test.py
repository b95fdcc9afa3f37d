"""Runs every kernel on a tiny pair, on two back ends, and compares them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stereo_ranging.core.arrays import Integers
from stereo_ranging.kernels.interface import (
    FIXED_POINT,
    BlockBatch,
    BlockMatchSettings,
    Kernels,
    Pending,
    SemiGlobalSettings,
)

SHAPE = (26, 70)
SHIFT_PX = 6
BLOCK_MATCH = BlockMatchSettings(min_shift=0, shift_count=16, block_size=7)
SEMI_GLOBAL = SemiGlobalSettings(min_shift=0, shift_count=16)
INTERIOR = np.s_[4:-4, 20:-4]
"""Dense maps are compared here, away from the borders, where back ends may differ."""
MAX_SEMI_GLOBAL_GAP_PX = 0.5
MAX_COUNT_GAP = 0.02


def disagreements(candidate: Kernels, trusted: Kernels) -> list[str]:
    """The names of the operations whose results differ. All are pending at once, as in the pipeline."""
    colour = np.random.default_rng(0).integers(0, 256, (*SHAPE, 3), np.uint8)
    left = np.ascontiguousarray(colour[..., 0])
    right = np.roll(left, -SHIFT_PX, axis=1)
    batches = [_batch(scale=1, v_fit=True), _batch(scale=2, v_fit=False)]
    checks: dict[str, tuple[Callable[[Kernels], Pending[Any]], Callable[[Any, Any], bool]]] = {
        "grey": (lambda kernels: kernels.grey(colour, 2), np.array_equal),
        "census": (lambda kernels: kernels.census(left), np.array_equal),
        "template matching": (lambda kernels: kernels.match_blocks(left, right, batches), np.array_equal),
        "block matching": (lambda kernels: kernels.block_match(left, right, BLOCK_MATCH), _same_interior),
        "semi-global matching": (
            lambda kernels: kernels.semi_global_match(left, right, SEMI_GLOBAL),
            _close_interior,
        ),
        "the offset search": (
            lambda kernels: kernels.count_valid_matches(left, right, (-1, 0, 1), BLOCK_MATCH),
            _close_counts,
        ),
    }
    pending = {name: submit(candidate) for name, (submit, _) in checks.items()}
    return [
        name
        for name, (submit, agree) in checks.items()
        if not agree(pending[name].result(), submit(trusted).result())
    ]


def _batch(scale: int, v_fit: bool) -> BlockBatch:
    points = np.array([(x, y) for x in range(10, 30) for y in range(4, 8)], np.int32)
    starts = np.array([0, 30, 30, len(points)], np.int32)
    return BlockBatch(scale, points, starts, -2, 12, np.array([0, -1, 1], np.int32), v_fit)


def _same_interior(found: Integers, expected: Integers) -> bool:
    return np.array_equal(found[INTERIOR], expected[INTERIOR])


def _close_interior(found: Integers, expected: Integers) -> bool:
    return np.allclose(found[INTERIOR], expected[INTERIOR], rtol=0, atol=MAX_SEMI_GLOBAL_GAP_PX * FIXED_POINT)


def _close_counts(found: Integers, expected: Integers) -> bool:
    return np.allclose(found, expected, rtol=0, atol=MAX_COUNT_GAP * expected.max())
