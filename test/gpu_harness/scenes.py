"""Small random inputs for the kernels."""

import numpy as np

from stereo_ranging.kernels.interface import BlockBatch, BlockMatchSettings, SemiGlobalSettings


def stereo_pair(height, width, seed=0, shift=5):
    """A noisy wall at `shift`, a nearer panel that hides part of it, a blank corner and a band of stripes."""
    random = np.random.default_rng(seed)
    wall = random.integers(0, 250, (height, width))
    wall[: height // 3, -width // 4 :] = 90
    wall[-height // 4 :] = np.arange(width) % 4 * 60
    left, right = wall.copy(), np.roll(wall, -shift, axis=1)
    panel = np.zeros(wall.shape, bool)
    panel[height // 4 : 2 * height // 3, width // 2 : 3 * width // 4] = True
    left[panel] = random.integers(0, 250, panel.sum())
    right = np.where(np.roll(panel, -shift - 6, axis=1), np.roll(left, -shift - 6, axis=1), right)
    right[height // 3 : -height // 4] += random.integers(0, 6, width)
    return left.astype(np.uint8), right.astype(np.uint8)


def block_batch(shape, sizes, scale=1, shifts=(-3, 20), row_shifts=(0, -1, 1), v_fit=True, seed=0):
    """Blocks of `sizes` points each, anywhere that has codes; many are pressed against a border."""
    random = np.random.default_rng(seed)
    last = np.array(shape[::-1]) // scale - 3
    blocks = [random.integers(-4, last + 4) + random.integers(0, 7, (size, 2)) for size in sizes]
    points = np.concatenate([np.zeros((0, 2)), *blocks]).clip(2, last).astype(np.int32)
    starts = np.cumsum([0, *sizes], dtype=np.int32)
    return BlockBatch(scale, points, starts, *shifts, np.array(row_shifts, np.int32), v_fit)


def operations(seed=0, shape=(20, 48)):
    """Each operation of the kernel interface, as a function that submits it to a back end."""
    left, right = stereo_pair(*shape, seed=seed, shift=3 + seed)
    batches = [block_batch(shape, [9, 20], seed=seed), block_batch(shape, [9], scale=2, seed=seed)]
    settings = BlockMatchSettings(0, 16, 5)
    return {
        "grey": lambda kernels: kernels.grey(np.dstack([left, right, left]), 2),
        "census": lambda kernels: kernels.census(left),
        "match_blocks": lambda kernels: kernels.match_blocks(left, right, batches),
        "block_match": lambda kernels: kernels.block_match(left, right, settings),
        "semi_global_match": lambda kernels: kernels.semi_global_match(
            left, right, SemiGlobalSettings(0, 16)
        ),
        "count_valid_matches": lambda kernels: kernels.count_valid_matches(left, right, (-1, 0, 1), settings),
    }
