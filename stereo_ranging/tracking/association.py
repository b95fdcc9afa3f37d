"""Which detection continues which track: the Hungarian algorithm on gated similarities."""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate
from math import hypot, isnan, log, nan, sqrt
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
    scale_sigmas: Floats
    """Relative, of the box's size."""
    depth_m: Floats
    depth_sigma_m: Floats
    is_fresh: Mask
    """The box was seen in this frame or the one before."""
    is_settled: Mask
    """It is a confirmed track's, and was seen lately."""
    is_obstacle: Mask


class _Pair(NamedTuple):
    """A track and a detection along one axis of the image, in pixels."""

    shift_px: float
    predicted_px: float
    seen_px: float
    sigma_px: float


def associate(
    tracks: Candidates,
    detections: Candidates,
    affinities: Floats,
    focal_px: float,
    parameters: TrackingParameters,
) -> tuple[Integers, Integers]:
    """Rows of the tracks and of the detections that continue them.

    `affinities` add to each pair's similarity; minus infinity forbids the pair.
    """
    reach_px, similarities = tuning.MAX_SHAKE_RAD * float(focal_px), np.empty(affinities.shape)
    is_reachable = np.empty(affinities.shape, bool)
    _shake_similarities(tracks, detections, reach_px, is_reachable, similarities)
    shake_px = _camera_shake_px(tracks, detections, *_best(similarities), reach_px)
    gates = parameters.max_centre_shift, parameters.max_longitudinal_gap_m
    _similarities(tracks, detections, is_reachable, shake_px, float(focal_px), *gates, similarities)
    return _best(similarities + affinities)


def _best(similarities: Floats) -> tuple[Integers, Integers]:
    """The one-to-one choice with the greatest total. A pair with a finite similarity is better than none."""
    is_allowed = np.isfinite(similarities)
    gains = np.where(is_allowed, similarities - similarities.min(initial=0, where=is_allowed) + 1e-3, 0)
    rows, columns = linear_sum_assignment(gains, maximize=True)
    kept = is_allowed[rows, columns]
    return rows[kept], columns[kept]


def _camera_shake_px(
    tracks: Candidates, detections: Candidates, rows: Integers, columns: Integers, reach_px: float
) -> tuple[float, float]:
    """The shift that the boxes of these pairs share."""
    if len(rows) < tuning.MIN_SHAKE_PAIRS:
        return 0.0, 0.0
    moves_px = detections.boxes_px[columns] - tracks.boxes_px[rows]
    shifts_px = (moves_px[:, :2] + moves_px[:, 2:]) / 2
    weights = 1 / (detections.sigmas_px[columns] ** 2 + tracks.sigmas_px[rows] ** 2)
    across_px, down_px = map(_weighted_median, shifts_px.T.tolist(), weights.T.tolist())
    return min(max(across_px, -reach_px), reach_px), min(max(down_px, -reach_px), reach_px)


@hot_loop
def _shake_similarities(
    tracks: Candidates, detections: Candidates, reach_px: float, is_reachable: Mask, similarities: Floats
) -> None:
    """Pairing by squared distance is the same whatever shift all boxes share."""
    for row in range(len(tracks.boxes_px)):
        for column in range(len(detections.boxes_px)):
            across, down = (
                _pair(tracks, row, detections, column, 0),
                _pair(tracks, row, detections, column, 1),
            )
            similarities[row, column], is_reachable[row, column] = nan, False
            slack = log(tuning.MAX_SIZE_RATIO) + 2 * (
                tracks.scale_sigmas[row] + detections.scale_sigmas[column]
            )
            sigmas_px = tracks.sigmas_px[row], detections.sigmas_px[column]
            if not (
                _may_meet(across, reach_px + tuning.GATE_SIGMAS * (sigmas_px[0][0] + sigmas_px[1][0]))
                and _may_meet(down, reach_px + tuning.GATE_SIGMAS * (sigmas_px[0][1] + sigmas_px[1][1]))
                and min(_size_change(across), _size_change(down)) < slack
            ):
                continue
            is_reachable[row, column] = True
            if (
                abs(across.shift_px) < reach_px + _size_px(across) / 4
                and abs(down.shift_px) < reach_px + _size_px(down) / 4
            ):
                distance = (across.shift_px**2 + down.shift_px**2) / reach_px**2
                similarities[row, column] = (
                    -distance - tuning.SIZE_CHANGE_COST * (_size_change(across) + _size_change(down)) ** 2
                )


@hot_loop
def _similarities(
    tracks: Candidates,
    detections: Candidates,
    is_reachable: Mask,
    shake_px: tuple[float, float],
    focal_px: float,
    max_centre_shift: float,
    max_gap_m: float,
    similarities: Floats,
) -> None:
    """NaN for a pair that fails a gate. Boxes a whole size apart have zero IoU, which is the widest gate."""
    for row in range(len(tracks.boxes_px)):
        for column in range(len(detections.boxes_px)):
            similarities[row, column] = nan
            if not is_reachable[row, column]:
                continue
            across = _steadied(_pair(tracks, row, detections, column, 0), shake_px[0])
            down = _steadied(_pair(tracks, row, detections, column, 1), shake_px[1])
            gap_m = abs(detections.depth_m[column] - tracks.depth_m[row])
            sigma_m = hypot(detections.depth_sigma_m[column], tracks.depth_sigma_m[row])
            overlap = _overlap(across, down)
            is_apart = gap_m > max_gap_m + tuning.GATE_SIGMAS * sigma_m
            is_sure = overlap > tuning.SURE_IOU and tracks.is_fresh[row]
            is_in_place = is_sure or not is_apart
            if tracks.is_obstacle[row]:
                # One stretch of hedge boxes like the next, so an obstacle is held to its place in metres.
                slack_px = min(across.sigma_px, tuning.MAX_SHAKE_RAD * focal_px)
                sideways_m = (abs(across.shift_px) - slack_px) * tracks.depth_m[row] / focal_px
                is_in_place = (
                    is_sure if isnan(gap_m) else not is_apart and sideways_m < tuning.MAX_OBSTACLE_SHIFT_M
                )
            if is_in_place and _is_near(across, max_centre_shift) and _is_near(down, max_centre_shift):
                weight = tuning.SETTLED_IOU_WEIGHT if tracks.is_settled[row] else 1.0
                similarities[row, column] = weight * overlap + _closeness(across, down, gap_m / sigma_m)


@inlined
def _pair(tracks: Candidates, row: int, detections: Candidates, column: int, axis: int) -> _Pair:
    predicted, seen = tracks.boxes_px[row], detections.boxes_px[column]
    return _Pair(
        (seen[axis] + seen[axis + 2] - predicted[axis] - predicted[axis + 2]) / 2,
        max(predicted[axis + 2] - predicted[axis], 1e-3),
        max(seen[axis + 2] - seen[axis], 1e-3),
        sqrt(tracks.sigmas_px[row, axis] ** 2 + detections.sigmas_px[column, axis] ** 2),
    )


@inlined
def _steadied(pair: _Pair, shake_px: float) -> _Pair:
    return _Pair(pair.shift_px - shake_px, pair.predicted_px, pair.seen_px, pair.sigma_px)


@inlined
def _size_px(pair: _Pair) -> float:
    return (pair.predicted_px + pair.seen_px) / 2


@inlined
def _size_change(pair: _Pair) -> float:
    return abs(log(pair.seen_px / pair.predicted_px))


@inlined
def _may_meet(pair: _Pair, margin_px: float) -> bool:
    return abs(pair.shift_px) < _size_px(pair) + margin_px


@inlined
def _is_near(pair: _Pair, max_centre_shift: float) -> bool:
    return abs(pair.shift_px) < max_centre_shift * _size_px(pair) + tuning.GATE_SIGMAS * pair.sigma_px


@inlined
def _overlap(across: _Pair, down: _Pair) -> float:
    shared = 1.0
    for pair in (across, down):
        shared *= max(min(_size_px(pair) - abs(pair.shift_px), pair.predicted_px, pair.seen_px), 0.0)
    return shared / (across.predicted_px * down.predicted_px + across.seen_px * down.seen_px - shared)


@inlined
def _closeness(across: _Pair, down: _Pair, depth_sigmas: float) -> float:
    """From 1 down to 0. It tells apart the pairs that IoU cannot: those of small or fast boxes."""
    distance = 0.0 if isnan(depth_sigmas) else min(depth_sigmas, tuning.GATE_SIGMAS) ** 2 / 4
    for pair in (across, down):
        distance += pair.shift_px**2 / (_size_px(pair) ** 2 / 4 + 4 * pair.sigma_px**2)
        distance += tuning.SIZE_CHANGE_COST * _size_change(pair)
    return 1 / (1 + distance)


def _weighted_median(values: list[float], weights: list[float]) -> float:
    ordered = sorted(zip(values, weights, strict=True))
    totals = list(accumulate(weight for _, weight in ordered))
    return ordered[bisect_left(totals, totals[-1] / 2)][0]
