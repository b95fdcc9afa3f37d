"""Census matching, written to be obviously right rather than fast."""

import numpy as np

from stereo_ranging.kernels.interface import NO_COST, BlockMatches


def grey(image, scale=1):
    pixels = image.astype(np.int64)
    if pixels.ndim == 3:
        pixels = (pixels @ [3735, 19235, 9798] + 16384) >> 15
    rows, columns = pixels.shape[0] // scale, pixels.shape[1] // scale
    sums = pixels[: rows * scale, : columns * scale].reshape(rows, scale, columns, scale).sum(axis=(1, 3))
    return ((sums + scale * scale // 2) // (scale * scale)).astype(np.uint8)


def census(image, scale=1):
    pixels = grey(image, scale)
    rows, columns = pixels.shape
    codes = np.zeros((rows, columns), np.uint32)
    if min(rows, columns) >= 5:
        inner = np.ones((rows - 4, columns - 4), np.uint32)
        for y in range(5):
            for x in range(5):
                inner = inner << 1 | (pixels[y : y + rows - 4, x : x + columns - 4] > pixels[2:-2, 2:-2])
        codes[2:-2, 2:-2] = inner
    return codes


def hamming(query, codes, x, y):
    """The summed distance to the codes at (x, y), or None if any of them is undefined."""
    inside = (x >= 0) & (x < codes.shape[1]) & (y >= 0) & (y < codes.shape[0])
    if not len(x) or not inside.all() or not codes[y, x].all():
        return None
    return int(np.unpackbits((query ^ codes[y, x]).view(np.uint8)).sum())


def fraction(below, cost, above, v_fit):
    if NO_COST in (below, above):
        return np.float32(0)
    steepness = max(below, above) - cost if v_fit else below + above - 2 * cost
    return np.float32(below - above) / np.float32(2 * steepness) if steepness else np.float32(0)


def match_block(left_codes, right_codes, x, y, batch):
    shifts = range(batch.min_shift, batch.max_shift + 1)
    costs = {
        (row, shift): cost
        for row in batch.row_shifts.tolist()
        for shift in shifts
        if (cost := hamming(left_codes[y, x], right_codes, x - shift, y + row)) is not None
    }
    if not costs:
        return 0, 0, NO_COST, NO_COST, NO_COST, NO_COST, 0, 0
    row, shift = min(costs, key=costs.get)
    cost, below, above = (costs.get((row, shift + step), NO_COST) for step in (0, -1, 1))
    rival = min((c for (r, s), c in costs.items() if r == row and abs(s - shift) >= 2), default=NO_COST)
    matched = right_codes[y + row, x - shift]
    backward = {s: c for s in shifts if (c := hamming(matched, left_codes, x - shift + s, y)) is not None}
    return_error = min(backward, key=backward.get) - shift
    subpixel = np.float32(shift) + fraction(below, cost, above, batch.v_fit)
    return shift, row, cost, below, above, rival, return_error, subpixel


def match_blocks(left, right, batch):
    codes = census(left, batch.scale), census(right, batch.scale)
    spans = zip(batch.starts[:-1], batch.starts[1:], strict=True)
    found = [match_block(*codes, *batch.points[start:end].T, batch) for start, end in spans]
    *whole, subpixel = np.array(found, float).reshape(-1, 8).T
    return BlockMatches(*(one.astype(np.int32) for one in whole), subpixel.astype(np.float32))
