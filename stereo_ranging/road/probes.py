"""Disparities at a few hundred scattered places: enough to find the road, at a fraction of a map's cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.interface import CENSUS_RADIUS, BlockBatch, Kernels
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.road import tuning

_GOLDEN_RATIO = 0.618034


class Probes(NamedTuple):
    """Matched stretches of single rows. Along a row the road has one disparity; down a square it has many."""

    columns_px: Floats
    rows_px: Floats
    disparities_px: Floats
    row_shifts_px: Integers

    def where(self, chosen: Mask) -> "Probes":
        return Probes(*(values[chosen] for values in self))


def scatter(rows_px: Floats, centre_px: float, half_widths_px: Floats | float) -> Floats:
    """One (column, row) in each given row, spread evenly about a column and the same in every frame."""
    across = 2 * (np.arange(len(rows_px)) * _GOLDEN_RATIO % 1) - 1
    return np.column_stack([centre_px + across * half_widths_px, rows_px])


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
    clear = (matches.cost < tuning.MAX_COST_RATIO * matches.rival_cost) & (np.abs(matches.return_error) <= 1)
    bracketed = np.minimum(matches.cost_below, matches.cost_above) >= 0
    columns, rows = places.T.astype(float)
    disparities = matches.subpixel_shift.astype(float) - rig.principal_shift_px
    return Probes(columns, rows, disparities, matches.row_shift).where(clear & bracketed)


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
