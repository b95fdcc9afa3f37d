"""Which box continues which track: the Hungarian algorithm on gated similarities."""

from math import hypot, inf, isnan, log, nan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.assignment import linear_sum_assignment
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.tracking import tuning


class Candidates(NamedTuple):
    """Boxes and stereo depths, whether predicted for tracks or measured for detections."""

    boxes_px: Floats
    sigmas_px: Floats
    """(N, 2), across and down."""
    depth_m: Floats
    depth_sigma_m: Floats
    tracklets: Integers
    """Negative for none."""
    is_confirmed: Mask


def associate(
    tracks: Candidates, detections: Candidates, affinities: Floats, parameters: TrackingParameters
) -> tuple[Integers, Integers]:
    """Rows of the tracks and of the detections that continue them.

    `affinities` add to each pair's similarity; minus infinity forbids the pair.
    """
    similarities = np.empty(affinities.shape)
    _similarities(
        tracks, detections, parameters.max_centre_shift, parameters.max_longitudinal_gap_m, similarities
    )
    similarities += affinities
    is_allowed = np.isfinite(similarities)
    # Any pair that is allowed is better than none.
    gains = np.where(is_allowed, similarities - similarities.min(initial=0, where=is_allowed) + 1e-3, 0)
    rows, columns = linear_sum_assignment(gains, maximize=True)
    kept = is_allowed[rows, columns]
    return rows[kept], columns[kept]


@hot_loop
def _similarities(
    tracks: Candidates,
    detections: Candidates,
    max_centre_shift: float,
    max_gap_m: float,
    similarities: Floats,
) -> None:
    """NaN for a pair that fails a gate."""
    for column in range(len(detections.boxes_px)):
        # In a row of cars a box can slide from one to the next, and only its range shows that.
        may_slide = _touches_another(detections.boxes_px, column)
        for row in range(len(tracks.boxes_px)):
            gap_m = abs(detections.depth_m[column] - tracks.depth_m[row])
            sigma_m = hypot(detections.depth_sigma_m[column], tracks.depth_sigma_m[row])
            is_apart = gap_m > max_gap_m + tuning.GATE_SIGMAS * sigma_m
            distance = 0.0 if isnan(gap_m) else min(gap_m / sigma_m, tuning.GATE_SIGMAS) ** 2 / 4
            if tracks.tracklets[row] == detections.tracklets[column] >= 0 and not (is_apart and may_slide):
                similarities[row, column] = (
                    tuning.SAME_PIXELS_BONUS * tracks.is_confirmed[row] + 1 + 1 / (1 + distance)
                )
            elif is_apart:
                similarities[row, column] = nan
            else:
                similarities[row, column] = _by_boxes(
                    tracks, row, detections, column, max_centre_shift, distance
                )
            similarities[row, column] += tuning.CONFIRMED_BONUS * tracks.is_confirmed[row]


@inlined
def _touches_another(boxes_px: Floats, index: int) -> bool:
    (left, top, right, bottom), count = boxes_px[index], 0
    for other in boxes_px:
        count += other[0] < right and left < other[2] and other[1] < bottom and top < other[3]
    return count > 1


@inlined
def _by_boxes(
    tracks: Candidates,
    row: int,
    detections: Candidates,
    column: int,
    max_centre_shift: float,
    distance: float,
) -> float:
    """IoU, plus a closeness from 1 down to 0. The closeness tells apart boxes that are small or fast."""
    predicted, seen = tracks.boxes_px[row], detections.boxes_px[column]
    shared_px2, predicted_px2, seen_px2, least_change = 1.0, 1.0, 1.0, inf
    for low, high in (0, 2), (1, 3):
        predicted_px, seen_px = max(predicted[high] - predicted[low], 1e-3), max(seen[high] - seen[low], 1e-3)
        shift_px = abs(seen[low] + seen[high] - predicted[low] - predicted[high]) / 2
        size_px = (predicted_px + seen_px) / 2
        sigma_px = hypot(tracks.sigmas_px[row, low], detections.sigmas_px[column, low])
        if shift_px > max_centre_shift * size_px + tuning.GATE_SIGMAS * min(sigma_px, size_px):
            return nan
        change = abs(log(seen_px / predicted_px))
        distance += shift_px**2 / (size_px**2 / 4 + 4 * sigma_px**2) + tuning.SIZE_CHANGE_COST * change
        shared_px2 *= max(min(size_px - shift_px, predicted_px, seen_px), 0.0)
        predicted_px2 = predicted_px2 * predicted_px
        seen_px2 = seen_px2 * seen_px
        least_change = min(least_change, change)
    overlap = shared_px2 / (predicted_px2 + seen_px2 - shared_px2)
    # The track's pixels have not led to this box, so it must fit well.
    is_poor = tracks.tracklets[row] >= 0 and overlap < tuning.MIN_IOU
    return nan if is_poor or least_change > log(tuning.MAX_SIZE_RATIO) else overlap + 1 / (1 + distance)
