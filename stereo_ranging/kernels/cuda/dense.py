"""Launches dense block matching, its count of valid matches, and semi-global matching."""

import math
from typing import NamedTuple

import numpy as np

from stereo_ranging.kernels.cuda.census import census
from stereo_ranging.kernels.cuda.streams import DeviceArray, Stream, tiles_covering
from stereo_ranging.kernels.interface import (
    CENSUS_RADIUS,
    FIXED_POINT,
    BlockMatchSettings,
    SemiGlobalSettings,
)

# The .cu files have the same numbers.
WARP = 32
BLOCK_MATCH_TILE = (128, 8)
MAX_BLOCK_SIZE = 255
STRIP_HEIGHT = 16
MAX_SHIFT_COUNT = 1024

COST_THREADS = 256
WINNER_WARPS = 8
COST_PER_GREY_LEVEL = 11
"""OpenCV's penalties are grey levels summed over the window. Ours are in the mean cost of `window_costs`."""
MAX_PENALTY = 16_000
"""Four path costs must add up within 16 bits."""


class Volume(NamedTuple):
    """The pixels at which every shift stays inside the right image, each with a cell for every shift."""

    rows: int
    columns: int
    shift_count: int


def searchable_columns(width: int, settings: BlockMatchSettings | SemiGlobalSettings) -> range:
    return range(max(settings.min_shift + settings.shift_count, 0), width + min(settings.min_shift, 0))


def has_room(shape: tuple[int, ...], settings: BlockMatchSettings | SemiGlobalSettings) -> bool:
    """Whether a window, and a census code, fit anywhere along with the whole search."""
    room = min(shape[0], len(searchable_columns(shape[1], settings)))
    return room > max(settings.block_size, 2 * CENSUS_RADIUS)


def prefilter(stream: Stream, image: DeviceArray, settings: BlockMatchSettings) -> DeviceArray:
    height, width = image.shape
    filtered = stream.workspace.device_array(image.shape, np.uint8)
    arguments = image, width, height, settings.prefilter_cap, filtered
    stream.launch_for_pixels("block_match.prefilter", image.shape, *arguments)
    return filtered


def block_match(
    stream: Stream, left: DeviceArray, right: DeviceArray, settings: BlockMatchSettings
) -> DeviceArray:
    """Takes prefiltered images."""
    if settings.block_size > MAX_BLOCK_SIZE:
        raise ValueError(f"a block of {settings.block_size} px; the limit is {MAX_BLOCK_SIZE}")
    height, width = left.shape
    shifts = stream.workspace.device_array(left.shape, np.int16)
    search = settings.min_shift, settings.min_shift + settings.shift_count - 1, settings.block_size
    tests = settings.prefilter_cap, settings.texture_threshold, settings.uniqueness_ratio
    grid, block = tiles_covering(left.shape, BLOCK_MATCH_TILE), BLOCK_MATCH_TILE[:1]
    stream.launch("block_match", grid, block, left, right, width, height, *search, *tests, shifts)
    return shifts


def count_valid_in_rows(stream: Stream, shifts: DeviceArray, settings: BlockMatchSettings) -> DeviceArray:
    height, width = shifts.shape
    counts = stream.workspace.device_array((height,), np.int32)
    stream.launch("count_above", (height,), (WARP,), shifts, width, settings.min_shift * FIXED_POINT, counts)
    return counts


def codes_with_gradients(stream: Stream, image: DeviceArray) -> DeviceArray:
    height, width = image.shape
    codes = census(stream, image, scale=1)
    stream.launch_for_pixels("semi_global.add_gradients", image.shape, image, width, height, codes)
    return codes


def census_penalties(settings: SemiGlobalSettings) -> tuple[int, int]:
    scale = COST_PER_GREY_LEVEL / settings.block_size**2
    p1 = min(max(round(settings.p1 * scale), 1), MAX_PENALTY - 1)
    return p1, min(max(round(settings.p2 * scale), p1 + 1), MAX_PENALTY)


def semi_global_match(
    stream: Stream, left: DeviceArray, right: DeviceArray, settings: SemiGlobalSettings
) -> DeviceArray:
    """Takes what `codes_with_gradients` gives."""
    if settings.shift_count > MAX_SHIFT_COUNT:
        raise ValueError(f"a search of {settings.shift_count} shifts; the limit is {MAX_SHIFT_COUNT}")
    height, width = left.shape
    columns = searchable_columns(width, settings)
    volume = Volume(height, len(columns), settings.shift_count)
    layout = width, height, columns.start, volume.columns, settings.min_shift, volume.shift_count

    costs = stream.workspace.device_array(volume, np.uint8)
    grid = tiles_covering((height, volume.columns * volume.shift_count), (COST_THREADS, STRIP_HEIGHT))
    arguments = left, right, *layout, settings.block_size, costs
    stream.launch("semi_global.window_costs", grid, (COST_THREADS,), *arguments)
    sums = _sum_paths(stream, costs, volume, settings)
    winners = _pick_winners(stream, sums, volume, settings)

    shifts, smoothed = (stream.workspace.device_array(left.shape, np.int16) for _ in range(2))
    tolerance = max(settings.left_right_tolerance, 1)  # As in OpenCV.
    stream.launch_for_pixels(
        "semi_global.check_and_fit", left.shape, sums, winners, *layout, tolerance, shifts
    )
    stream.launch_for_pixels("semi_global.median", left.shape, shifts, width, height, smoothed)
    return smoothed


def _sum_paths(
    stream: Stream, costs: DeviceArray, volume: Volume, settings: SemiGlobalSettings
) -> DeviceArray:
    rows, columns, shift_count = volume
    p1, p2 = census_penalties(settings)
    directions = (  # Rightward, leftward, downward, upward.
        (rows, 0, columns, 1, columns),
        (rows, columns - 1, columns, -1, columns),
        (columns, 0, 1, columns, rows),
        (columns, (rows - 1) * columns, 1, -columns, rows),
    )
    sums = stream.workspace.device_array(volume, np.uint16)
    for index, (paths, first, stride, step, length) in enumerate(directions):
        arguments = costs, shift_count, first, stride, step, length, p1, p2, index == 0, sums
        stream.launch("semi_global.add_paths", (paths,), (WARP,), *arguments)
    return sums


def _pick_winners(
    stream: Stream, sums: DeviceArray, volume: Volume, settings: SemiGlobalSettings
) -> DeviceArray:
    pixels = volume.rows * volume.columns
    winners = stream.workspace.device_array((pixels, 2), np.int16)
    arguments = sums, pixels, volume.shift_count, settings.uniqueness_ratio, winners
    stream.launch(
        "semi_global.pick_winners", (math.ceil(pixels / WINNER_WARPS),), (WARP, WINNER_WARPS), *arguments
    )
    return winners
