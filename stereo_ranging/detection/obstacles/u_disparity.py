"""Clustering in U-disparity: what is upright piles its pixels into one cell of column and disparity."""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.detection.obstacles import tuning
from stereo_ranging.detection.obstacles.raised_points import RaisedPoints
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.parameters.detection import ObstacleParameters
from stereo_ranging.road.corridor import Corridor
from stereo_ranging.road.ground import Ground

NO_CLUSTER = -1


class Clusters(NamedTuple):
    of_points: Integers
    """Counted from zero; NO_CLUSTER for a point that is part of nothing upright."""
    runs_on: Mask
    """For each cluster, whether its surface goes on beyond the depth of one object."""


def cluster_points(
    points: RaisedPoints, ground: Ground, corridor: Corridor, rig: StereoRig, limits: ObstacleParameters
) -> Clusters:
    bins = _bin_of(points.disparities_px).astype(np.intp)
    cell_heights_px, columns = _cell_heights(points, bins, rig)
    disparities_px = _disparity_of(np.arange(len(cell_heights_px)) + 0.5)
    least_px = _least_cell_heights(disparities_px, cell_heights_px.shape[1], ground, corridor, rig, limits)
    # A face on the border of two bins is shared between them.
    neighbours_px = cv2.dilate(cell_heights_px, np.array([[1], [0], [1]], np.uint8))
    occupied = (cell_heights_px + neighbours_px >= least_px) & (cell_heights_px >= least_px / 4)

    cells = np.flatnonzero(occupied)
    faces_m = cv2.blur(cell_heights_px, (9, 1)) * (rig.baseline_m / disparities_px[:, None])
    seeds = cells[np.argsort(-faces_m.ravel()[cells], kind="stable")]
    reaches = 1 + (tuning.MAX_GAP_M * disparities_px / rig.baseline_m / tuning.CELL_WIDTH_PX).astype(np.intp)
    of_cells, runs_on = _grow(occupied, seeds, rig.focal_baseline_px_m / disparities_px, reaches)
    return Clusters(of_cells[bins, columns], runs_on)


def _bin_of(disparities_px: Floats) -> Floats:
    return np.log1p(disparities_px * (tuning.BIN_SHARE / tuning.BIN_FLOOR_PX)) / tuning.BIN_SHARE


def _disparity_of(bins: Floats) -> Floats:
    return np.expm1(bins * tuning.BIN_SHARE) * (tuning.BIN_FLOOR_PX / tuning.BIN_SHARE)


def _cell_heights(points: RaisedPoints, bins: Integers, rig: StereoRig) -> tuple[Floats, Integers]:
    """How many rows of the image each cell holds, as (bins, columns), and each point's column there."""
    columns = points.columns_px.astype(np.intp) // tuning.CELL_WIDTH_PX
    shape = (bins.max(initial=0) + 1, rig.width_px // tuning.CELL_WIDTH_PX + 1)
    areas_px = np.bincount(bins * shape[1] + columns, points.scales**2, shape[0] * shape[1])
    return areas_px.reshape(shape).astype(np.float32) / tuning.CELL_WIDTH_PX, columns


def _least_cell_heights(
    disparities_px: Floats,
    column_count: int,
    ground: Ground,
    corridor: Corridor,
    rig: StereoRig,
    limits: ObstacleParameters,
) -> Floats:
    px_per_m = disparities_px[:, None] / rig.baseline_m
    level_px = (
        2 * (tuning.BIN_FLOOR_PX + tuning.BIN_SHARE * disparities_px[:, None]) * ground.rows_per_disparity
    )
    on_path_px = np.maximum(tuning.ROAD_CELL_HEIGHT_FACTOR * level_px, tuning.MIN_CELL_HEIGHT_PX)
    aside_px = abs(
        (np.arange(column_count) + 0.5) * tuning.CELL_WIDTH_PX - corridor.column_at(disparities_px[:, None])
    )
    on_path = aside_px < limits.path_half_width_m * px_per_m
    return np.where(on_path, on_path_px, np.maximum(on_path_px, tuning.ROADSIDE_CELL_HEIGHT_M * px_per_m))


@compiled
def _grow(occupied: Mask, seeds: Integers, depths_m: Floats, reaches: Integers) -> tuple[Integers, Mask]:
    """Floods outward from each seed in turn, across gaps of `reaches` cells, as deep as one object goes."""
    bin_count, column_count = occupied.shape
    clusters = np.full(occupied.shape, NO_CLUSTER, np.int32)
    runs_on, count = np.zeros(len(seeds), np.bool_), 0
    for seed in seeds:
        face, column = divmod(seed, column_count)
        if clusters[face, column] != NO_CLUSTER:
            continue
        clusters[face, column] = count
        frontier = [(face, column)]
        while frontier:
            at, column = frontier.pop()
            for other in range(max(at - 1, 0), min(at + 2, bin_count)):
                deeper_m = depths_m[other] - depths_m[face]
                # Never back towards the face: a car whose tail touches a wall would take in the wall.
                outward = abs(other - face) >= abs(at - face)
                in_reach = abs(other - face) <= 1 or (
                    outward and -tuning.REACH_NEARER_M < deeper_m < tuning.REACH_FARTHER_M
                )
                for beside in range(
                    max(column - reaches[at], 0), min(column + reaches[at] + 1, column_count)
                ):
                    if not occupied[other, beside] or clusters[other, beside] == count:
                        continue
                    if in_reach and clusters[other, beside] == NO_CLUSTER:
                        clusters[other, beside] = count
                        frontier.append((other, beside))
                    else:
                        runs_on[count] = True
        count += 1
    return clusters, runs_on[:count]
