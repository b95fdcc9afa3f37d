"""Each cluster of raised points, measured."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Floats, Integers, Mask
from stereo_ranging.detection.ground import Ground
from stereo_ranging.detection.raised_points import RaisedPoints
from stereo_ranging.detection.u_disparity import NO_CLUSTER, Clusters
from stereo_ranging.rig import StereoRig

STRAY_SHARE = 0.02
"""This share of a cluster's points may lie beyond each side of its box."""
BLEED_PX = 1.0
"""Block matching spreads an object about this far over its background."""
_STEPS_PER_PX = 8


class Outlines(NamedTuple):
    boxes: Floats
    """From the top of each cluster down to the ground under its nearest part."""
    disparities_px: Floats
    """Of that nearest part."""
    scales: Floats
    areas_px: Floats
    heights_m: Floats
    clearances_m: Floats
    """From the ground up to the lowest point."""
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
        return _spans(clusters, values / step, weights, stray_share) * step

    left, right = spans(points.columns_px, 1, STRAY_SHARE)
    top, lowest = spans(points.rows_px, 1, STRAY_SHARE)
    _, near_px = spans(points.disparities_px, 1 / _STEPS_PER_PX, 0.15)
    lateral_m = (points.columns_px - ground.column_px) * rig.baseline_m / points.disparities_px
    leftmost_m, rightmost_m = spans(lateral_m, 0.05, 0.1)
    foot = ground.row_at((left + right) / 2, near_px)
    m_per_px = rig.baseline_m / near_px
    top = top + BLEED_PX * scales
    return Outlines(
        np.column_stack([left, top, right, foot]),
        near_px,
        scales,
        areas_px,
        (foot - top) * m_per_px,
        (foot - lowest) * m_per_px,
        np.maximum(np.maximum(leftmost_m, -rightmost_m), 0),
        rightmost_m - leftmost_m,
        clustered.runs_on,
    )


def _spans(clusters: Integers, values: Floats, weights: Floats, stray_share: float) -> Floats:
    """The low and the high quantile of each cluster's values, to the nearest whole number, as (2, clusters)."""
    steps = np.rint(values).astype(np.intp)
    first, count = steps.min(), clusters.max() + 1
    width = steps.max() - first + 1
    totals = np.bincount(clusters * width + steps - first, weights, count * width).reshape(count, width)
    totals = totals.cumsum(axis=1)
    return first + np.array(
        [(totals < share * totals[:, -1:]).sum(axis=1) for share in (stray_share, 1 - stray_share)]
    )
