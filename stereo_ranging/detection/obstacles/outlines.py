"""Each cluster of raised points, measured."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.detection.obstacles import tuning
from stereo_ranging.detection.obstacles.raised_points import RaisedPoints
from stereo_ranging.detection.obstacles.u_disparity import NO_CLUSTER, Clusters
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.road.corridor import Corridor
from stereo_ranging.road.ground import Ground


class Outlines(NamedTuple):
    boxes: Floats
    """From the top of each cluster down to the ground under its nearest part, unless it hangs."""
    disparities_px: Floats
    """Of the nearest part."""
    scales: Floats
    areas_px: Floats
    heights_m: Floats
    is_overhanging: Mask
    asides_m: Floats
    """From the middle of our path to the closer side; zero for what lies across that line."""
    widths_m: Floats
    """Of the box."""
    breadths_m: Floats
    """Across our path. A wall along the road has none, however wide its box."""
    runs_on: Mask

    def where(self, chosen: Mask | Integers) -> "Outlines":
        return Outlines(*(values[chosen] for values in self))


def outline_clusters(
    points: RaisedPoints, clustered: Clusters, ground: Ground, corridor: Corridor, rig: StereoRig
) -> Outlines:
    members = np.flatnonzero(clustered.of_points != NO_CLUSTER)
    points, clusters = points.where(members), clustered.of_points[members]
    weights = points.scales**2
    areas_px = np.bincount(clusters, weights)
    scales = np.bincount(clusters, weights * points.scales) / areas_px

    def histograms(values: Floats, step: float) -> tuple[Floats, Floats]:
        steps = np.rint(values / step).astype(np.int32)
        first, last = steps.min(), steps.max()
        counts = np.zeros((len(scales), last - first + 1), np.float32)
        _count(clusters, steps - first, weights, counts)
        return counts, np.arange(first, last + 1.0) * step

    left, right = _edges(*histograms(points.columns_px, 1), np.full(len(scales), np.inf))
    # False matches in the sky can share a small object's cells. They lie farther above it than it is wide.
    top, lowest = _edges(*histograms(points.rows_px, 1), right - left + scales)
    _, near_px = _quantiles(*histograms(points.disparities_px, tuning.DISPARITY_STEP_PX))
    lateral_m = (
        (points.columns_px - corridor.column_at(points.disparities_px))
        * rig.baseline_m
        / points.disparities_px
    )
    leftmost_m, rightmost_m = _quantiles(*histograms(lateral_m, tuning.LATERAL_STEP_M))
    foot = ground.row_at((left + right) / 2, near_px)
    m_per_px = rig.baseline_m / near_px
    is_overhanging = (foot - lowest) * m_per_px > tuning.MAX_CLEARANCE_M
    bleed_px = np.minimum(tuning.BLEED_PX * scales, np.minimum(right - left, lowest - top) / 4)
    left, top, right = left + bleed_px, top + bleed_px, right - bleed_px
    return Outlines(
        np.column_stack([left, top, right, np.where(is_overhanging, lowest, foot)]),
        near_px,
        scales,
        areas_px,
        (foot - top) * m_per_px,
        is_overhanging,
        np.maximum(np.maximum(leftmost_m, -rightmost_m), 0),
        (right - left) * m_per_px,
        rightmost_m - leftmost_m,
        clustered.runs_on,
    )


@compiled
def _count(clusters: Integers, steps: Integers, weights: Floats, histograms: Floats) -> None:
    for at in range(len(steps)):
        histograms[clusters[at], steps[at]] += weights[at]


@compiled
def _edges(histograms: Floats, values: Floats, max_gaps: Floats) -> Floats:
    """The first and last value of each histogram's heaviest run of well-filled bins, as (2, clusters)."""
    edges = np.zeros((2, len(histograms)))
    for cluster in range(len(histograms)):
        least = tuning.EDGE_SHARE * max(histograms[cluster])
        first, last, weight, heaviest = 0.0, 0.0, 0.0, 0.0
        for at in range(len(values)):
            if histograms[cluster, at] < least:
                continue
            if not weight or values[at] - last > max_gaps[cluster]:
                first, weight = values[at], 0.0
            last, weight = values[at], weight + histograms[cluster, at]
            if weight > heaviest:
                heaviest, edges[0, cluster], edges[1, cluster] = weight, first, last
    return edges


def _quantiles(histograms: Floats, values: Floats) -> tuple[Floats, Floats]:
    totals = histograms.cumsum(axis=1)
    low, high = (
        (totals >= share * totals[:, -1:]).argmax(axis=1)
        for share in (tuning.OUTLIER_SHARE, 1 - tuning.OUTLIER_SHARE)
    )
    return values[low], values[high]
