"""Work on arrays of a few columns. With a frame's few rows, NumPy's general helpers are mostly overhead."""

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask


def summed(pairs: Floats) -> Floats:
    return pairs[..., 0] + pairs[..., 1]


def either(pairs: Mask) -> Mask:
    return pairs[:, 0] | pairs[:, 1]


def clamped(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    return np.minimum(np.maximum(values, low), high)


def side_by_side(*columns: Floats) -> Floats:
    """Arrays of one shape, along a new last axis."""
    table = np.empty((*columns[0].shape, len(columns)))
    for place, column in enumerate(columns):
        table[..., place] = column
    return table


def joined(*blocks: Floats) -> Floats:
    """The columns of each block in turn."""
    return np.concatenate(blocks, axis=1)
