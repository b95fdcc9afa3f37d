"""Which detection continues which track: the Hungarian algorithm on gated similarities."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate
from math import log

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_ranging.core.array_math import clamped
from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.tracking import tuning


@dataclass(frozen=True, eq=False)
class Candidates:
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
    shake_reach_px = tuning.MAX_SHAKE_RAD * focal_px
    pairs = _Pairs(tracks, detections, shake_reach_px)
    pairs.shifts_px -= pairs.camera_shake_px(shake_reach_px)[:, None]
    overlaps = pairs.overlaps()
    weights = np.where(tracks.is_settled[pairs.rows], tuning.SETTLED_IOU_WEIGHT, 1.0)
    similarities = weights * overlaps + pairs.closeness() + affinities[pairs.rows, pairs.columns]
    allowed = _pass_gates(pairs, overlaps, tracks, focal_px, parameters) & np.isfinite(similarities)
    best = pairs.best(similarities, allowed)
    return pairs.rows[best], pairs.columns[best]


def _pass_gates(
    pairs: _Pairs, overlaps: Floats, tracks: Candidates, focal_px: float, parameters: TrackingParameters
) -> Mask:
    """Boxes that are a whole size apart have zero IoU, so that gate is the one on centres at its widest."""
    reaches_px = parameters.max_centre_shift * pairs.sizes_px + tuning.GATE_SIGMAS * pairs.sigmas_px
    near = _both(abs(pairs.shifts_px) < reaches_px)
    apart = pairs.depth_gaps_m > parameters.max_longitudinal_gap_m + tuning.GATE_SIGMAS * pairs.depth_sigmas_m
    sure = (overlaps > tuning.SURE_IOU) & tracks.is_fresh[pairs.rows]
    if not any(tracks.is_obstacle):
        return near & (sure | ~apart)

    # One stretch of hedge boxes like the next, so an obstacle is held to its place in metres.
    slack_px = np.minimum(pairs.sigmas_px[0], tuning.MAX_SHAKE_RAD * focal_px)
    sideways_m = (abs(pairs.shifts_px[0]) - slack_px) * tracks.depth_m[pairs.rows] / focal_px
    in_place = np.where(
        np.isnan(pairs.depth_gaps_m), sure, ~apart & (sideways_m < tuning.MAX_OBSTACLE_SHIFT_M)
    )
    return near & np.where(tracks.is_obstacle[pairs.rows], in_place, sure | ~apart)


class _Pairs:
    """Pairs alike in size and within reach. Arrays are (pairs), or (2, pairs): across and down."""

    def __init__(self, tracks: Candidates, detections: Candidates, shake_reach_px: float) -> None:
        self._shape = len(tracks.boxes_px), len(detections.boxes_px)
        predicted, seen = _Shapes(tracks), _Shapes(detections)
        self.rows, self.columns = rows, columns = predicted.reachable_pairs(seen, shake_reach_px)
        self._predicted_px, self._seen_px = predicted.sizes_px.take(rows, 1), seen.sizes_px.take(columns, 1)
        self._size_changes = _total(abs(np.log(self._seen_px / self._predicted_px)))
        self.sizes_px = (self._predicted_px + self._seen_px) / 2
        self.shifts_px = seen.centres_px.take(columns, 1) - predicted.centres_px.take(rows, 1)
        self.sigmas_px = np.hypot(predicted.sigmas_px.take(rows, 1), seen.sigmas_px.take(columns, 1))
        self.depth_gaps_m = abs(detections.depth_m[columns] - tracks.depth_m[rows])
        self.depth_sigmas_m = np.hypot(detections.depth_sigma_m[columns], tracks.depth_sigma_m[rows])

    def overlaps(self) -> Floats:
        shared_px = np.minimum(
            self.sizes_px - abs(self.shifts_px), np.minimum(self._predicted_px, self._seen_px)
        )
        shared = _area(np.maximum(shared_px, 0))
        return shared / (_area(self._predicted_px) + _area(self._seen_px) - shared)

    def closeness(self) -> Floats:
        """From 1 down to 0. It tells apart the pairs that IoU cannot: those of small or fast boxes."""
        in_image = _total(self.shifts_px**2 / (self.sizes_px**2 / 4 + 4 * self.sigmas_px**2))
        in_depth = (
            np.minimum(np.fmax(self.depth_gaps_m / self.depth_sigmas_m, 0), tuning.GATE_SIGMAS) ** 2 / 4
        )
        return 1 / (1 + in_image + in_depth + tuning.SIZE_CHANGE_COST * self._size_changes)

    def camera_shake_px(self, reach_px: float) -> Floats:
        """The shift that all boxes share. Pairing by squared distance is the same whatever that shift is."""
        costs = _total(self.shifts_px**2) / reach_px**2 + tuning.SIZE_CHANGE_COST * self._size_changes**2
        best = self.best(-costs, _both(abs(self.shifts_px) < reach_px + self.sizes_px / 4))
        if len(best) < tuning.MIN_SHAKE_PAIRS:
            return np.zeros(2)
        shifts_px, weights = self.shifts_px.take(best, 1), self.sigmas_px.take(best, 1) ** -2
        medians_px = list(map(_weighted_median, shifts_px.tolist(), weights.tolist()))
        return clamped(np.array(medians_px), -reach_px, reach_px)

    def best(self, similarities: Floats, allowed: Mask) -> Integers:
        """The one-to-one choice of pairs with the greatest total. Any allowed pair is better than none."""
        (pairs,) = allowed.nonzero()
        rows, columns, similarities = self.rows[pairs], self.columns[pairs], similarities[pairs]
        gains = np.zeros(self._shape)
        gains[rows, columns] = similarities - similarities.min(initial=0) + 1e-3
        chosen_columns = np.full(len(gains), -1)
        chosen_rows, chosen = linear_sum_assignment(gains, maximize=True)
        chosen_columns[chosen_rows] = chosen
        return pairs[chosen_columns[rows] == columns]


class _Shapes:
    def __init__(self, candidates: Candidates) -> None:
        sides_px = candidates.boxes_px.T.copy()
        self.centres_px = (sides_px[2:] + sides_px[:2]) / 2
        self.sizes_px = np.maximum(sides_px[2:] - sides_px[:2], 1e-3)
        self.sigmas_px = candidates.sigmas_px.T.copy()
        self._size_slacks = log(tuning.MAX_SIZE_RATIO) / 2 + 2 * candidates.scale_sigmas

    def reachable_pairs(self, other: _Shapes, shake_reach_px: float) -> tuple[Integers, ...]:
        """The only work done on all pairs, so it is nothing but comparisons."""
        (own_low, own_high), (other_low, other_high) = self._intervals(shake_reach_px), other._intervals(0)
        meet = (own_low[:, :, None] < other_high[:, None]) & (own_high[:, :, None] > other_low[:, None])
        return (meet[0] & meet[1] & (meet[2] | meet[3])).nonzero()

    def _intervals(self, margin_px: float) -> tuple[Floats, Floats]:
        """Of the columns and rows that a box may cover, and of its log width and height."""
        middles = np.concatenate([self.centres_px, np.log(self.sizes_px)])
        reaches_px = self.sizes_px / 2 + tuning.GATE_SIGMAS * self.sigmas_px + margin_px
        reaches = np.array([reaches_px[0], reaches_px[1], self._size_slacks, self._size_slacks])
        return middles - reaches, middles + reaches


def _total(across_and_down: Floats) -> Floats:
    return across_and_down[0] + across_and_down[1]


def _both(across_and_down: Mask) -> Mask:
    return across_and_down[0] & across_and_down[1]


def _area(sizes_px: Floats) -> Floats:
    return sizes_px[0] * sizes_px[1]


def _weighted_median(values: list[float], weights: list[float]) -> float:
    ordered = sorted(zip(values, weights, strict=True))
    totals = list(accumulate(weight for _, weight in ordered))
    return ordered[bisect_left(totals, totals[-1] / 2)][0]
