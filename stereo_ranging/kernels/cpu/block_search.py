"""The Hamming search of a batch of blocks, 64 shifts at a time."""

import numpy as np

from stereo_ranging.core.arrays import Integers
from stereo_ranging.kernels.cpu.census import PLANES, LazyCensus, code_row
from stereo_ranging.kernels.interface import CENSUS_RADIUS, NO_COST, BlockBatch, BlockMatches
from stereo_ranging.kernels.jit import hot_loop, inlined, spliced
from stereo_ranging.kernels.simd import LANES, accumulate, add_popcounts, least_word, load, splat, xor

# At 24 bits a point, this many fit in a byte before it must be widened.
_POINTS_PER_BYTE = 10
_WORST = np.iinfo(np.int32).max // LANES


def match_batch(left: LazyCensus, right: LazyCensus, batch: BlockBatch) -> BlockMatches:
    count = len(batch.starts) - 1
    matches = BlockMatches(*np.zeros((7, count), np.int32), np.zeros(count, np.float32))  # type: ignore[call-arg]
    costs = np.empty((len(batch.row_shifts), batch.max_shift - batch.min_shift + 2 * LANES), np.int32)
    _match_blocks(left, right, batch, costs, matches)
    return matches


@hot_loop
def _match_blocks(
    left: LazyCensus, right: LazyCensus, batch: BlockBatch, costs: Integers, matches: BlockMatches
) -> None:
    for block in range(len(batch.starts) - 1):
        matches.cost[block] = matches.rival_cost[block] = NO_COST
        matches.cost_below[block] = matches.cost_above[block] = NO_COST
        points = batch.points[batch.starts[block] : batch.starts[block + 1]]
        if len(points):
            _match_block(left, right, batch, points, costs, matches, block)


@spliced
def _match_block(
    left: LazyCensus,
    right: LazyCensus,
    batch: BlockBatch,
    points: Integers,
    costs: Integers,
    matches: BlockMatches,
    block: int,
) -> None:
    first_x, top, last_x, bottom = _bounds(points)
    room_left, room_right = first_x - CENSUS_RADIUS, left.width - 1 - CENSUS_RADIUS - last_x
    low, high = max(batch.min_shift, -room_right), min(batch.max_shift, room_left)
    count = high - low + 1
    if count <= 0:
        return

    # Forward. The right image is read from left to right, so costs run from the highest shift down.
    _code_points(left, points, 0, first_x, last_x)
    cost, winner, at = _WORST, -1, 0
    for row in range(len(batch.row_shifts)):
        dy = batch.row_shifts[row]
        if top + dy >= CENSUS_RADIUS and bottom + dy < right.height - CENSUS_RADIUS:
            _code_points(right, points, dy, first_x - high, last_x - low)
            _sum_distances(left, 0, 0, right, -high, dy, points, count, costs[row])
            least, place = _least(costs[row], count, True)
            if least < cost:
                cost, winner, at = least, row, place
    if winner < 0:
        return
    curve, dy = costs[winner, :count], batch.row_shifts[winner]
    shift = high - at
    below = curve[at + 1] if at + 1 < count else NO_COST
    above = curve[at - 1] if at > 0 else NO_COST
    for place in range(max(at - 1, 0), min(at + 2, count)):
        curve[place] = _WORST
    rival, _ = _least(curve, count, True)
    matches.shift[block], matches.row_shift[block], matches.cost[block] = shift, dy, cost
    matches.cost_below[block], matches.cost_above[block] = below, above
    matches.rival_cost[block] = NO_COST if rival == _WORST else rival
    matches.subpixel_shift[block] = np.float32(shift) + _fraction(below, cost, above, batch.v_fit)

    # Backward, from where the points landed.
    low, high = max(batch.min_shift, shift - room_left), min(batch.max_shift, shift + room_right)
    count = high - low + 1
    _code_points(left, points, 0, first_x - shift + low, last_x - shift + high)
    _sum_distances(right, -shift, dy, left, low - shift, 0, points, count, costs[0])
    matches.return_error[block] = low + _least(costs[0], count, False)[1] - shift


@inlined
def _sum_distances(
    query: LazyCensus,
    query_dx: int,
    query_dy: int,
    target: LazyCensus,
    target_dx: int,
    target_dy: int,
    points: Integers,
    count: int,
    costs: Integers,
) -> None:
    """`costs[k]`: from the query's codes at the moved points to the target's, `k` pixels further right."""
    stride, ours, theirs = query.stride, query.planes, target.planes
    query_at = query_dy * PLANES * stride + query_dx
    for lane in range(0, count, LANES):
        target_at = target_dy * PLANES * stride + target_dx + lane
        for first in range(0, len(points), _POINTS_PER_BYTE):
            total = splat(0)
            for point in range(first, min(first + _POINTS_PER_BYTE, len(points))):
                # Unsigned indices spare Numba's test for counting from the end.
                at = points[np.uintp(point), 1] * PLANES * stride + points[np.uintp(point), 0]
                a, b = query_at + at, target_at + at
                total = add_popcounts(
                    total,
                    xor(splat(ours[np.uintp(a)]), load(theirs, b)),
                    xor(splat(ours[np.uintp(a + stride)]), load(theirs, b + stride)),
                    xor(splat(ours[np.uintp(a + 2 * stride)]), load(theirs, b + 2 * stride)),
                )
            accumulate(costs, lane, total, first == 0)


@hot_loop
def _code_points(census: LazyCensus, points: Integers, dy: int, first_x: int, last_x: int) -> None:
    previous = -1
    for point in range(len(points)):
        if points[point, 1] != previous:
            previous = points[point, 1]
            code_row(census, previous + dy, first_x, last_x)


@inlined
def _bounds(points: Integers) -> tuple[int, int, int, int]:
    first_x = last_x = points[0, 0]
    top = bottom = points[0, 1]
    for point in range(len(points)):
        first_x, last_x = min(first_x, points[point, 0]), max(last_x, points[point, 0])
        top, bottom = min(top, points[point, 1]), max(bottom, points[point, 1])
    return first_x, top, last_x, bottom


@inlined
def _least(costs: Integers, count: int, last_of_equals: bool) -> tuple[int, int]:
    """The least cost, and its place."""
    least, place, flip = _WORST, 0, LANES - 1 if last_of_equals else 0
    for start in range(0, count, LANES):
        key = least_word(costs, start, np.int32(count - start), np.int32(flip))
        if key >> 6 < least + last_of_equals:
            least, place = key >> 6, start + (key & (LANES - 1) ^ flip)
    return least, place


@inlined
def _fraction(below: int, cost: int, above: int, v_fit: bool) -> np.float32:
    steepness = max(below, above) - cost if v_fit else below + above - 2 * cost
    if below == NO_COST or above == NO_COST or steepness == 0:
        return np.float32(0)
    return np.float32(below - above) / np.float32(2 * steepness)
