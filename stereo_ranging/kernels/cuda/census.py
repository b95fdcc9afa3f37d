"""Launches grey conversion, the census transform and template matching."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stereo_ranging.kernels.cuda.streams import DeviceArray, Stream
from stereo_ranging.kernels.interface import NO_COST, BlockBatch, BlockMatches

MATCH_THREADS = 128
MATCH = np.dtype([(name, "f4" if name == "subpixel_shift" else "i4") for name in BlockMatches._fields])
"""`Match` in match_blocks.cu."""


def reduced_shape(shape: tuple[int, ...], scale: int) -> tuple[int, int]:
    return shape[0] // scale, shape[1] // scale


def grey(stream: Stream, image: DeviceArray, scale: int) -> DeviceArray:
    height, width = shape = reduced_shape(image.shape, scale)
    channels = image.shape[2] if len(image.shape) == 3 else 1
    reduced = stream.workspace.device_array(shape, np.uint8)
    stream.launch_for_pixels("grey", shape, image, image.shape[1], channels, scale, reduced, width, height)
    return reduced


def census(stream: Stream, image: DeviceArray, scale: int) -> DeviceArray:
    if len(image.shape) == 3:
        image, scale = grey(stream, image, scale), 1
    height, width = shape = reduced_shape(image.shape, scale)
    codes = stream.workspace.device_array(shape, np.uint32)
    stream.launch_for_pixels("census", shape, image, image.shape[1], scale, codes, width, height)
    return codes


def has_work(batch: BlockBatch) -> bool:
    """CUDA has no empty launch and no empty allocation."""
    return min(len(batch.starts) - 1, len(batch.points), len(batch.row_shifts)) > 0


def match_blocks(stream: Stream, left: DeviceArray, right: DeviceArray, batch: BlockBatch) -> DeviceArray:
    points, starts, row_shifts = (
        stream.upload(array, np.int32) for array in (batch.points, batch.starts, batch.row_shifts)
    )
    left_codes, right_codes = census(stream, left, batch.scale), census(stream, right, batch.scale)
    height, width = left_codes.shape
    matches = stream.workspace.device_array((len(batch.starts) - 1,), MATCH)
    search = batch.min_shift, batch.max_shift, row_shifts, len(batch.row_shifts), batch.v_fit
    arguments = left_codes, right_codes, width, height, points, starts, *search, matches
    stream.launch("match_blocks", matches.shape, (MATCH_THREADS,), *arguments)
    return matches


def unmatched(batch: BlockBatch) -> NDArray[Any]:
    records = np.zeros(max(len(batch.starts) - 1, 0), MATCH)
    records[["cost", "cost_below", "cost_above", "rival_cost"]] = NO_COST
    return records


def as_block_matches(records: NDArray[Any]) -> BlockMatches:
    return BlockMatches(*(records[name].copy() for name in BlockMatches._fields))
