"""From block matches to one shift for each box."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.objects import MatchStatus
from stereo_ranging.kernels.interface import NO_COST, BlockMatches
from stereo_ranging.kernels.jit import compiled, hot_loop, inlined
from stereo_ranging.matching import tuning
from stereo_ranging.matching.sampling import Grids

# Compiled code knows a status by its place here. A box takes the best status among its blocks.
STATUSES = (MatchStatus.TOO_FEW_POINTS, MatchStatus.AMBIGUOUS, MatchStatus.INCONSISTENT, MatchStatus.MATCHED)
TOO_FEW_POINTS, AMBIGUOUS, INCONSISTENT, MATCHED = range(4)


class Shifts(NamedTuple):
    """`x_left - x_right` at full resolution, for each block or for each box."""

    status: Integers
    shift_px: Floats
    variance_px2: Floats
    support: Floats
    """Of a box: the share of its sampled blocks that agree with its shift."""

    @classmethod
    def unmatched(cls, count: int) -> "Shifts":
        return cls(np.full(count, TOO_FEW_POINTS), *np.full((3, count), np.nan))


class RunGap(NamedTuple):
    """The gap that ends a run: a number of pixels, or a step in depth where that is more."""

    least_px: float
    per_squared_px: float = 0.0
    principal_shift_px: float = 0.0


@hot_loop
def verify_blocks(
    matches: BlockMatches,
    starts: Integers,
    scale: int,
    return_tolerance_px: int,
    min_distinctness: float,
    max_cost_bits: float,
    blocks: Shifts,
    first_block: int,
) -> None:
    """Records, from `first_block` on, the matches that are distinct and that the backward search confirms."""
    for index in range(len(starts) - 1):
        block, cost = first_block + index, matches.cost[index]
        if cost == NO_COST:
            continue
        points = starts[index + 1] - starts[index]
        root_points = np.sqrt(points)
        below, above = matches.cost_below[index], matches.cost_above[index]
        # The rival may be the true match, sampled half a pixel off its peak: it must trail even then.
        lead = matches.rival_cost[index] - cost - tuning.HALF_PIXEL_RISE * (min(below, above) - cost)
        needed = min_distinctness + tuning.LEAD_PER_POOR_BIT * max(cost / points - tuning.GOOD_COST_BITS, 0.0)
        is_distinct = lead > needed * root_points and cost <= max_cost_bits * points
        if below == NO_COST or above == NO_COST or not is_distinct:
            blocks.status[block] = AMBIGUOUS
        elif abs(matches.return_error[index]) >= return_tolerance_px:
            blocks.status[block] = INCONSISTENT
        else:
            noise_px = tuning.COST_NOISE_BITS * root_points / (2 * max(max(below, above) - cost, 1))
            blocks.status[block] = MATCHED
            blocks.shift_px[block] = scale * matches.subpixel_shift[index]
            blocks.variance_px2[block] = scale**2 * (noise_px**2 + tuning.FIT_SIGMA_PX**2)


@compiled
def aggregate_blocks(blocks: Shifts, grids: Grids, gap: RunGap, min_run_blocks: int, boxes: Shifts) -> None:
    """Each box takes the median of its longest run of like shifts. A far box's one block is its own run."""
    for index in range(len(grids.columns)):
        first, count = grids.first_block[index], grids.columns[index] * grids.rows[index]
        order = np.empty(count, np.int64)
        matched = sampled = 0
        for block in range(first, first + count):
            boxes.status[index] = max(boxes.status[index], min(blocks.status[block], INCONSISTENT))
            sampled += blocks.status[block] != TOO_FEW_POINTS
            if blocks.status[block] == MATCHED:
                _insert_sorted(order, matched, block, blocks.shift_px)
                matched += 1
        start, length = longest_run(order[:matched], blocks.shift_px, gap)
        if length < min(min_run_blocks, count):
            continue
        run = order[start : start + length]
        median_px = (blocks.shift_px[run[(length - 1) // 2]] + blocks.shift_px[run[length // 2]]) / 2
        noise_px2 = 0.0
        for block in run:
            noise_px2 += blocks.variance_px2[block] / length**2
        # The closest point lies toward the near end of the run, not at its median.
        spread_px = blocks.shift_px[run[(9 * length) // 10]] - median_px
        boxes.status[index], boxes.shift_px[index] = MATCHED, median_px
        boxes.variance_px2[index], boxes.support[index] = noise_px2 + spread_px**2, length / sampled


@inlined
def longest_run(order: Integers, shifts_px: Floats, gap: RunGap) -> tuple[int, int]:
    """Start and length, in the ascending `order`, of the longest gapless run. The nearer wins a tie."""
    best_start = best_length = start = 0
    for end in range(len(order)):
        gap_px = max(gap.least_px, gap.per_squared_px * (shifts_px[order[end]] - gap.principal_shift_px) ** 2)
        if end > 0 and shifts_px[order[end]] - shifts_px[order[end - 1]] >= gap_px:
            start = end
        if end - start + 1 >= best_length:
            best_start, best_length = start, end - start + 1
    return best_start, best_length


@inlined
def _insert_sorted(order: Integers, length: int, block: int, shifts_px: Floats) -> None:
    while length > 0 and shifts_px[order[length - 1]] > shifts_px[block]:
        order[length] = order[length - 1]
        length -= 1
    order[length] = block
