"""Disparities at a few hundred scattered places: enough to find the road, at a fraction of a map's cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.interface import CENSUS_RADIUS, BlockBatch, BlockMatches, Kernels
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.road import tuning

_GOLDEN_RATIO = 0.618034
_ACROSS = 2 * (np.arange(max(tuning.NEAR_PROBES, tuning.FAR_PROBES)) * _GOLDEN_RATIO % 1) - 1


class Probes(NamedTuple):
    """Matched stretches of single rows. Along a row the road has one disparity; down a square it has many."""

    columns_px: Floats
    rows_px: Floats
    disparities_px: Floats
    row_shifts_px: Floats


def scatter(rows_px: Floats, centre_px: float, half_widths_px: Floats | float) -> Floats:
    """One (column, row) in each given row, spread evenly about a column and the same in every frame."""
    return np.column_stack([centre_px + _ACROSS[: len(rows_px)] * half_widths_px, rows_px])


def probe(
    kernels: Kernels,
    pair: StereoPair,
    places_px: Floats,
    spacing_px: int,
    disparity_span_px: tuple[float, float],
    row_shifts: Sequence[int],
) -> Probes:
    """The probes that match clearly, of those centred on (N, 2) places."""
    rig = pair.rig
    places, points = _lay_out(places_px, spacing_px, int(rig.width_px), int(rig.height_px))
    starts = np.arange(len(places) + 1, dtype=np.int32) * tuning.POINTS_PER_PROBE
    low, high = (round(disparity + rig.principal_shift_px) for disparity in disparity_span_px)
    batch = BlockBatch(1, points, starts, low, high, np.array(row_shifts, np.int32), v_fit=True)
    (matches,) = kernels.match_blocks(pair.left, pair.right, [batch]).result()
    return Probes(*_clear(places, matches, float(rig.principal_shift_px)))


@compiled
def _clear(places: Integers, matches: BlockMatches, principal_shift_px: float) -> tuple[Floats, ...]:
    found, count = np.empty((4, len(places))), 0
    for at in range(len(places)):
        is_clear = (
            matches.cost[at] < tuning.MAX_COST_RATIO * matches.rival_cost[at]
            and abs(matches.return_error[at]) <= 1
        )
        if is_clear and min(matches.cost_below[at], matches.cost_above[at]) >= 0:
            found[0, count], found[1, count] = places[at, 0], places[at, 1]
            found[2, count] = matches.subpixel_shift[at] - principal_shift_px
            found[3, count] = matches.row_shift[at]
            count += 1
    return found[0, :count], found[1, :count], found[2, :count], found[3, :count]


@compiled
def _lay_out(places_px: Floats, spacing_px: int, width_px: int, height_px: int) -> tuple[Integers, Integers]:
    """The centres of the probes that fit the image, and their points."""
    places, count = np.empty((len(places_px), 2), np.int32), 0
    points = np.empty((len(places_px) * tuning.POINTS_PER_PROBE, 2), np.int32)
    for index in range(len(places_px)):
        column, row = round(places_px[index, 0]), round(places_px[index, 1])
        first = column - tuning.POINTS_PER_PROBE // 2 * spacing_px
        last = first + (tuning.POINTS_PER_PROBE - 1) * spacing_px
        if min(first, row) >= CENSUS_RADIUS and max(last - width_px, row - height_px) < -CENSUS_RADIUS:
            places[count, 0], places[count, 1] = column, row
            for step in range(tuning.POINTS_PER_PROBE):
                at = count * tuning.POINTS_PER_PROBE + step
                points[at, 0], points[at, 1] = first + step * spacing_px, row
            count += 1
    return places[:count], points[: count * tuning.POINTS_PER_PROBE]
