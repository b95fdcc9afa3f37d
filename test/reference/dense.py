"""Dense matching over whole cost volumes, written to be obviously right rather than fast."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from reference.census import census

from stereo_ranging.kernels.interface import FIXED_POINT


def invalid_map(image, settings):
    return np.full(image.shape, (settings.min_shift - 1) * FIXED_POINT, np.int16)


def shifts_of(settings):
    return range(settings.min_shift, settings.min_shift + settings.shift_count)


def window_sums(values, size):
    return sliding_window_view(values, (size, size)).sum(axis=(2, 3))


def least_rival(costs, index):
    return min(cost for other, cost in enumerate(costs) if abs(other - index) >= 2)


def prefilter(image, cap):
    pixels = np.pad(image.astype(int), 1, "reflect")
    across = pixels[:, 2:] - pixels[:, :-2]
    return np.clip(across[:-2] + 2 * across[1:-1] + across[2:], -cap, cap)


def block_match(left, right, settings):
    result, shifts, radius = invalid_map(left, settings), shifts_of(settings), settings.block_size // 2
    left, right = prefilter(left, settings.prefilter_cap), prefilter(right, settings.prefilter_cap)
    textures = window_sums(abs(left), settings.block_size)
    volume = np.dstack([window_sums(abs(left - np.roll(right, s, 1)), settings.block_size) for s in shifts])
    for top, side in np.ndindex(textures.shape):
        inside = side - shifts[-1] >= 0 and side + settings.block_size - shifts[0] <= left.shape[1]
        costs = volume[top, side].tolist()
        cost = min(costs)
        index = max(i for i, each in enumerate(costs) if each == cost)
        ratio = settings.uniqueness_ratio
        unique = ratio == 0 or least_rival(costs, index) > cost + cost * ratio // 100
        if inside and unique and textures[top, side] >= settings.texture_threshold:
            result[top + radius, side + radius] = (
                256 * shifts[index] + v_fit_256ths(costs, index) + 15
            ) // 16
    return result


def v_fit_256ths(costs, index):
    if index in (0, len(costs) - 1):
        return 0
    below, cost, above = costs[index - 1 : index + 2]
    return int(256 * (below - above) / (2 * (max(below, above) - cost)))


def count_valid_matches(left, right, row_shifts, settings):
    margin, height = max(map(abs, row_shifts)), len(left)
    bands = [right[margin + shift : height - margin + shift] for shift in row_shifts]
    maps = [block_match(left[margin : height - margin], band, settings) for band in bands]
    return [np.count_nonzero(each > settings.min_shift * FIXED_POINT) for each in maps]


def census_costs(left, right, columns, settings):
    """Four times the window's mean of Hamming distance plus gradient difference: (rows, columns, shifts)."""
    (height, width), size = left.shape, settings.block_size
    codes, gradients = (census(left), census(right)), (prefilter(left, 15), prefilter(right, 15))
    y = np.arange(-(size // 2), height + size // 2).clip(2, height - 3)[:, None]
    x = np.arange(columns.start - size // 2, columns.stop + size // 2)
    layers = []
    for shift in shifts_of(settings):
        here, there = (y, x.clip(2, width - 3)), (y, (x - shift).clip(2, width - 3))
        different = (codes[0][here] ^ codes[1][there]).astype(int)
        distances = sum(different >> bit & 1 for bit in range(25)) + abs(
            gradients[0][here] - gradients[1][there]
        )
        layers.append((4 * window_sums(distances, size) + size**2 // 2) // size**2)
    return np.dstack(layers)


def downward_path_costs(costs, p1, p2):
    steps = abs(np.subtract.outer(*2 * [np.arange(costs.shape[2])]))
    penalties = np.select([steps == 0, steps == 1], [0, p1], p2)
    paths = [costs[0]]
    for row in costs[1:]:
        cheapest_arrival = (paths[-1][:, None, :] + penalties).min(axis=2)
        paths.append(row + cheapest_arrival - paths[-1].min(axis=1, keepdims=True))
    return np.array(paths)


def four_path_sums(costs, p1, p2):
    def down_and_up(volume):
        return downward_path_costs(volume, p1, p2) + downward_path_costs(volume[::-1], p1, p2)[::-1]

    return down_and_up(costs) + down_and_up(costs.swapaxes(0, 1)).swapaxes(0, 1)


def checked_row(sums, settings):
    """Yields each column that is unique and passes the left-right check, with its sub-pixel index."""
    winners = {
        column: index
        for column, index in enumerate(sums.argmin(axis=1).tolist())
        if least_rival(sums[column], index) * (200 - settings.uniqueness_ratio) > sums[column, index] * 200
    }
    for column, index in winners.items():
        claims = [(sums[other, i], i) for other, i in winners.items() if other - i == column - index]
        if abs(min(claims)[1] - index) <= settings.left_right_tolerance:
            yield column, index + parabola_vertex(sums[column], index)


def parabola_vertex(sums, index):
    if index in (0, len(sums) - 1):
        return 0
    below, least, above = sums[index - 1 : index + 2]
    return (below - above) / (2 * (below + above - 2 * least))


def semi_global_match(left, right, settings, p1, p2):
    """`p1` and `p2` are in the units of `census_costs`."""
    result, shifts = invalid_map(left, settings), shifts_of(settings)
    columns = range(max(shifts.stop, 0), left.shape[1] + min(shifts.start, 0))
    for y, sums in enumerate(four_path_sums(census_costs(left, right, columns, settings), p1, p2)):
        for column, index in checked_row(sums, settings):
            result[y, columns[column]] = np.floor((settings.min_shift + index) * FIXED_POINT + 0.5)
    return np.median(sliding_window_view(np.pad(result, 1, "edge"), (3, 3)), axis=(2, 3)).astype(np.int16)
