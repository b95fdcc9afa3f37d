"""Each cluster of raised points, measured."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Floats, Integers, Mask
from stereo_ranging.detection.ground import Ground
from stereo_ranging.detection.raised_points import RaisedPoints
from stereo_ranging.detection.u_disparity import NO_CLUSTER, Clusters
from stereo_ranging.jit import compiled
from stereo_ranging.rig import StereoRig

STRAY_SHARE = 0.02
"""This share of a cluster's points may lie beyond each side of its box."""
BLEED_PX = 2.0
"""Block matching spreads an object about this far over its background."""
MAX_CLEARANCE_M = 1.0
"""What begins higher than this hangs over the ground."""
_STEPS_PER_PX = 8


class Outlines(NamedTuple):
    boxes: Floats
    """From the top of each cluster down to the ground under its nearest part, unless it hangs."""
    disparities_px: Floats
    """Of the nearest part."""
    scales: Floats
    areas_px: Floats
    heights_m: Floats
    hangs: Mask
    asides_m: Floats
    """From straight ahead to the closer side; zero for what lies across that line."""
    breadths_m: Floats
    """Across our path. A wall along the road has none, however wide its box."""
    runs_on: Mask

    def where(self, chosen: Mask | Integers) -> "Outlines":
        return Outlines(*(values[chosen] for values in self))


def outline_clusters(points: RaisedPoints, clustered: Clusters, ground: Ground, rig: StereoRig) -> Outlines:
    members = np.flatnonzero(clustered.of_points != NO_CLUSTER)
    points, clusters = points.where(members), clustered.of_points[members]
    weights = points.scales**2
    areas_px = np.bincount(clusters, weights)
    scales = np.bincount(clusters, weights * points.scales) / areas_px

    def spans(values: Floats, step: float, stray_share: float) -> Floats:
        return (
            _spans(clusters, np.rint(values / step).astype(np.int32), weights, areas_px * stray_share) * step
        )

    left, right = spans(points.columns_px, 1, STRAY_SHARE)
    top, lowest = spans(points.rows_px, 1, STRAY_SHARE)
    _, near_px = spans(points.disparities_px, 1 / _STEPS_PER_PX, 0.15)
    lateral_m = (points.columns_px - ground.column_px) * rig.baseline_m / points.disparities_px
    leftmost_m, rightmost_m = spans(lateral_m, 0.05, 0.1)
    foot = ground.row_at((left + right) / 2, near_px)
    m_per_px = rig.baseline_m / near_px
    hangs = (foot - lowest) * m_per_px > MAX_CLEARANCE_M
    bleed_px = np.minimum(BLEED_PX * scales, np.minimum(right - left, lowest - top) / 4)
    left, top, right = left + bleed_px, top + bleed_px, right - bleed_px
    return Outlines(
        np.column_stack([left, top, right, np.where(hangs, lowest, foot)]),
        near_px,
        scales,
        areas_px,
        (foot - top) * m_per_px,
        hangs,
        np.maximum(np.maximum(leftmost_m, -rightmost_m), 0),
        np.minimum(rightmost_m - leftmost_m, (right - left) * m_per_px),
        clustered.runs_on,
    )


@compiled
def _spans(clusters: Integers, values: Integers, weights: Floats, stray_weights: Floats) -> Floats:
    """Each cluster's least and greatest value, as (2, clusters), leaving out its stray weight at each end."""
    first, last = values.min(), values.max()
    histograms = np.zeros((len(stray_weights), last - first + 1), np.float32)
    for at in range(len(values)):
        histograms[clusters[at], values[at] - first] += weights[at]
    spans = np.empty((2, len(stray_weights)))
    for cluster in range(len(stray_weights)):
        for end, (at, step) in enumerate(((0, 1), (last - first, -1))):
            passed = histograms[cluster, at]
            while passed < stray_weights[cluster]:
                at += step
                passed += histograms[cluster, at]
            spans[end, cluster] = first + at
    return spans
