"""Which detection continues which track: the Hungarian algorithm on gated similarities."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_ranging.arrays import Floats, Integers, Mask
from stereo_ranging.parameters.tracking import TrackingParameters

GATE_SIGMAS = 3.0
MAX_SIZE_RATIO = 1.4
"""In the dimension that changed the less, as an occluder may take most of the other."""
SURE_IOU = 0.5
"""A box that fits this well outvotes a range, which may be a mismatch."""
MAX_SHAKE_RAD = 0.02
"""How far pitch, or a yaw that nothing measures, may move the whole image between frames."""
MIN_SHAKE_PAIRS = 2


class Sightings(NamedTuple):
    """Boxes and stereo depths, whether predicted for tracks or measured for detections."""

    boxes_px: Floats
    sigmas_px: Floats
    """(N, 2), across and down."""
    depth_m: Floats
    depth_sigma_m: Floats
    scale_sigmas: Floats
    """Relative, of the box's size."""


def associate(
    tracks: Sightings,
    detections: Sightings,
    affinities: Floats,
    focal_px: float,
    parameters: TrackingParameters,
) -> tuple[Integers, Integers]:
    """Rows of the tracks and of the detections that continue them. `affinities` add to each pair's IoU."""
    pairs = _Pairs(tracks, detections)
    pairs.shifts_px -= pairs.camera_shake_px(MAX_SHAKE_RAD * focal_px)[:, None, None]
    overlaps = pairs.overlaps(0.0)
    within_reach = (pairs.overlaps(GATE_SIGMAS * pairs.sigmas_px) > 0) & (
        abs(pairs.shifts_px) < parameters.max_centre_shift * pairs.sizes_px + GATE_SIGMAS * pairs.sigmas_px
    ).all(axis=0)
    too_far_apart = (
        pairs.depth_gaps_m > parameters.max_longitudinal_gap_m + GATE_SIGMAS * pairs.depth_sigmas_m
    )
    allowed = within_reach & pairs.alike_in_size & (~too_far_apart | (overlaps > SURE_IOU))
    return _best_pairs(overlaps + pairs.closeness() + affinities, allowed)


class _Pairs:
    """Every track against every detection, as (tracks, detections) arrays or two such: across and down."""

    def __init__(self, tracks: Sightings, detections: Sightings) -> None:
        predicted, seen = tracks.boxes_px.T[:, :, None], detections.boxes_px.T[:, None, :]
        self._predicted_sizes_px = np.maximum(predicted[2:] - predicted[:2], 1e-3)
        self._seen_sizes_px = np.maximum(seen[2:] - seen[:2], 1e-3)
        self.sizes_px = (self._predicted_sizes_px + self._seen_sizes_px) / 2
        self.shifts_px = (seen[2:] + seen[:2]) / 2 - (predicted[2:] + predicted[:2]) / 2
        self.sigmas_px = np.sqrt(
            tracks.sigmas_px.T[:, :, None] ** 2 + detections.sigmas_px.T[:, None, :] ** 2
        )
        self.depth_gaps_m = abs(detections.depth_m - tracks.depth_m[:, None])
        self.depth_sigmas_m = np.sqrt(detections.depth_sigma_m**2 + tracks.depth_sigma_m[:, None] ** 2)
        self._log_ratios = abs(np.log(self._seen_sizes_px) - np.log(self._predicted_sizes_px))
        scale_sigmas = tracks.scale_sigmas[:, None] + detections.scale_sigmas
        self.alike_in_size = self._log_ratios.min(axis=0) < np.log(MAX_SIZE_RATIO) + 2 * scale_sigmas

    def overlaps(self, growth_px: Floats | float) -> Floats:
        """IoU, once each box has grown by that much."""
        first_px, second_px = self._predicted_sizes_px + growth_px, self._seen_sizes_px + growth_px
        shared_px = np.minimum(
            self.sizes_px + growth_px - abs(self.shifts_px), np.minimum(first_px, second_px)
        )
        shared = np.maximum(shared_px, 0).prod(axis=0)
        return shared / (first_px.prod(axis=0) + second_px.prod(axis=0) - shared)

    def closeness(self) -> Floats:
        """From 1 down to 0. It tells apart the pairs that IoU cannot: those of small or fast boxes."""
        distances = (self.shifts_px**2 / (self.sigmas_px**2 + (self.sizes_px / 4) ** 2)).sum(axis=0)
        depth_distances = np.fmax((self.depth_gaps_m / self.depth_sigmas_m) ** 2, 0).clip(max=GATE_SIGMAS**2)
        return 1 / (1 + (distances + depth_distances) / 4 + 4 * self._log_ratios.sum(axis=0))

    def camera_shake_px(self, reach_px: float) -> Floats:
        """The shift that all boxes share. Pairing by squared distance is the same whatever that shift is."""
        reaches_px = reach_px + self.sizes_px / 4
        allowed = (abs(self.shifts_px) < reaches_px).all(axis=0) & self.alike_in_size
        costs = (self.shifts_px**2).sum(axis=0) / reach_px**2 + 4 * (self._log_ratios**2).sum(axis=0)
        rows, columns = _best_pairs(-costs, allowed)
        if len(rows) < MIN_SHAKE_PAIRS:
            return np.zeros(2)
        shifts_px, sigmas_px = self.shifts_px[:, rows, columns], self.sigmas_px[:, rows, columns]
        order = np.argsort(shifts_px, axis=1)
        weights = np.take_along_axis(sigmas_px**-2, order, axis=1).cumsum(axis=1)
        middles = (weights >= weights[:, -1:] / 2).argmax(axis=1)
        return np.take_along_axis(shifts_px, order, axis=1)[[0, 1], middles].clip(-reach_px, reach_px)


def _best_pairs(similarities: Floats, allowed: Mask) -> tuple[Integers, Integers]:
    """Any allowed pair is better than none."""
    gains = np.where(allowed, similarities - min(similarities[allowed].min(initial=0), 0) + 1e-3, 0)
    rows, columns = linear_sum_assignment(gains, maximize=True)
    kept = allowed[rows, columns]
    return rows[kept], columns[kept]
