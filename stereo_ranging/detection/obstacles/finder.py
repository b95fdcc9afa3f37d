"""Whatever stands on the road, found by stereo alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import Box, box_areas, box_array, intersection_areas
from stereo_ranging.core.objects import OBSTACLE_LABEL, Detection
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection.obstacles import tuning
from stereo_ranging.detection.obstacles.outlines import Outlines, outline_clusters
from stereo_ranging.detection.obstacles.raised_points import RaisedPoints, raised_points
from stereo_ranging.detection.obstacles.u_disparity import cluster_points
from stereo_ranging.detection.obstacles.uprightness import is_upright
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.detection import ObstacleParameters
from stereo_ranging.road.corridor import Corridor
from stereo_ranging.road.ground import Ground


def find_obstacles(
    kernels: Kernels,
    pair: StereoPair,
    vertical_offset_px: float,
    ground: Ground,
    path: OwnPath,
    parameters: Parameters,
    known: Sequence[Detection],
) -> list[Detection]:
    """Obstacles that are not among the `known` objects, those in our lane and then the nearest first."""
    rig, limits = pair.rig, parameters.obstacles
    corridor = Corridor.of(path, rig)
    with_roadside = parameters.detection.boxes == "stereo"
    if not with_roadside:
        half_width_m = min(limits.corridor_half_width_m, limits.path_half_width_m + tuning.PATH_MARGIN_M)
        limits = replace(limits, corridor_half_width_m=half_width_m)
    points = raised_points(
        kernels, pair, vertical_offset_px, ground, corridor, replace(parameters, obstacles=limits)
    )
    for box in box_array([detection.box for detection in known]):
        points = points.where(~_part_of(points, box, ground))
    clusters = cluster_points(points, ground, corridor, rig, limits)
    if not len(clusters.runs_on):
        return []
    outlines = outline_clusters(points, clusters, ground, corridor, rig)
    on_path = outlines.asides_m < limits.path_half_width_m
    wanted = on_path | (with_roadside & _like_vehicle(outlines, rig))
    outlines = outlines.where(wanted & _solid(outlines, limits) & ~_scenery(outlines, rig))
    outlines = outlines.where(~_fragments(outlines, rig))
    weighted_distances_m = (
        rig.focal_baseline_px_m / outlines.disparities_px + tuning.ASIDE_WEIGHT * outlines.asides_m
    )
    weighted_distances_m[outlines.asides_m < tuning.OWN_HALF_WIDTH_M] -= limits.max_range_m
    outlines = outlines.where(np.argsort(weighted_distances_m, kind="stable"))
    return list(islice(_confirmed(outlines, pair, vertical_offset_px, ground), limits.max_count))


def _confirmed(
    outlines: Outlines, pair: StereoPair, vertical_offset_px: float, ground: Ground
) -> Iterator[Detection]:
    """A score runs from a half to one, with the share of the box that the cluster fills."""
    plain = _plain(outlines)
    scores = (1 + np.minimum(_fills(outlines), 1)) / 2
    for at in np.flatnonzero(plain | ~outlines.is_overhanging):
        box, scale = Box(*outlines.boxes[at].tolist()), round(outlines.scales[at])
        if plain[at] or is_upright(pair, vertical_offset_px, ground, box, outlines.disparities_px[at], scale):
            yield Detection(box, OBSTACLE_LABEL, float(scores[at]))


def _part_of(points: RaisedPoints, box: Floats, ground: Ground) -> Mask:
    """The points in a detector's box, but for those that stand clearly in front of its object."""
    left, top, right, bottom = box
    margins_px = tuning.KNOWN_MARGIN_PX * points.scales + tuning.KNOWN_MARGIN_SHARE * min(
        right - left, bottom - top
    )
    inside = abs(points.columns_px - (left + right) / 2) < (right - left) / 2 + margins_px
    inside &= abs(points.rows_px - (top + bottom) / 2) < (bottom - top) / 2 + margins_px
    if not inside.any():
        return inside
    own_px = max(np.median(points.disparities_px[inside]), ground.disparity_at((left + right) / 2, bottom))
    return inside & (points.disparities_px < own_px * (1 + tuning.KNOWN_MARGIN_SHARE) + 1)


def _fills(outlines: Outlines) -> Floats:
    return outlines.areas_px / np.maximum(box_areas(outlines.boxes), 1)


def _plain(outlines: Outlines) -> Mask:
    return (outlines.areas_px >= tuning.PLAIN_POINTS * outlines.scales**2) & (
        outlines.heights_m >= tuning.PLAIN_HEIGHT_M
    )


def _fragments(outlines: Outlines, rig: StereoRig) -> Mask:
    """Bits of a larger obstacle's flank: at the edge of its box, and within a car's length of its face."""
    areas_px, depths_m = box_areas(outlines.boxes), rig.focal_baseline_px_m / outlines.disparities_px
    edge_fattening_px = tuning.KNOWN_MARGIN_SHARE * np.outer(
        outlines.boxes[:, 2] - outlines.boxes[:, 0], (-1, 0, 1, 0)
    )
    inside = intersection_areas(outlines.boxes, outlines.boxes + edge_fattening_px) > areas_px[:, None] / 2
    behind_m = depths_m[:, None] - depths_m
    larger = _plain(outlines) & (areas_px > 2 * areas_px[:, None])
    return np.asarray((inside & larger & (behind_m >= 0) & (behind_m < tuning.CAR_LENGTH_M)).any(axis=1))


def _solid(outlines: Outlines, limits: ObstacleParameters) -> Mask:
    enough = (outlines.areas_px >= tuning.MIN_POINTS * outlines.scales**2) & (
        _fills(outlines) >= tuning.MIN_FILL
    )
    wide = outlines.boxes[:, 2] - outlines.boxes[:, 0] >= tuning.MIN_WIDTH_PX * outlines.scales
    return enough & wide & (outlines.heights_m >= limits.min_height_m)


def _scenery(outlines: Outlines, rig: StereoRig) -> Mask:
    """Poles, trees, and stretches of wall, hedge or guard rail, so long as they keep out of our lane."""
    thin = outlines.breadths_m < np.where(outlines.runs_on, tuning.TRUCK_BREADTH_M, tuning.VEHICLE_BREADTH_M)
    tall_and_thin = thin & (outlines.heights_m > tuning.TALL_M)
    edge_on = outlines.breadths_m < np.minimum(
        tuning.VEHICLE_BREADTH_M, tuning.WALL_BREADTH_SHARE * outlines.widths_m
    )
    ahead = outlines.disparities_px < rig.focal_baseline_px_m / tuning.ALONGSIDE_M
    return (tall_and_thin | (outlines.runs_on & edge_on & ahead)) & (
        outlines.asides_m > tuning.OWN_HALF_WIDTH_M
    )


def _like_vehicle(outlines: Outlines, rig: StereoRig) -> Mask:
    return (
        (outlines.disparities_px > rig.focal_baseline_px_m / tuning.ROADSIDE_RANGE_M)
        & (outlines.heights_m > tuning.ROADSIDE_MIN_HEIGHT_M)
        & (np.minimum(outlines.breadths_m, outlines.widths_m) > tuning.VEHICLE_BREADTH_M)
        & ~outlines.is_overhanging
    )
