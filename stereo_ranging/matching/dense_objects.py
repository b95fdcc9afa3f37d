"""Each object's disparity, read from a dense map."""

from itertools import pairwise

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import (
    PROFILE_STRIPS,
    Detection,
    Detections,
    MatchStatus,
    ObjectDisparities,
    ObjectDisparity,
)
from stereo_ranging.kernels.boxes import opaque_boxes
from stereo_ranging.matching import tuning
from stereo_ranging.matching.dense_repeats import repeats
from stereo_ranging.matching.dense_surface import near_surface, sample_grid
from stereo_ranging.matching.selection import find_occluders
from stereo_ranging.parameters import Parameters


def object_disparities(
    disparity_map: DisparityMap, detections: Detections, parameters: Parameters, pair_fault: str = ""
) -> ObjectDisparities:
    boxes = box_array([detection.box for detection in detections.objects])
    occluders, starts = find_occluders(boxes, opaque_boxes(detections.objects, boxes))
    objects = tuple(
        ObjectDisparity(detection, MatchStatus.FAULTY_PAIR)
        if pair_fault
        else _measured(detection, occluders[starts[index] : starts[index + 1]], disparity_map, parameters)
        for index, detection in enumerate(detections.objects)
    )
    return ObjectDisparities(disparity_map.stamp_ns, disparity_map.rig, objects, detections.road, pair_fault)


def _measured(
    detection: Detection, occluders: Floats, disparity_map: DisparityMap, parameters: Parameters
) -> ObjectDisparity:
    box = detection.box
    across, down = tuning.DENSE_INSET * box.width, tuning.DENSE_INSET * box.height
    inner = Box(box.left + across, box.top + down, box.right - across, box.bottom - down)
    grid = sample_grid(inner, disparity_map.rig)
    samples_px, is_visible = disparity_map.disparities_px[grid], ~_hidden(occluders, grid)
    visible = samples_px[is_visible]
    valid = visible[visible >= disparity_map.min_disparity_px]
    if len(valid) < max(tuning.DENSE_MIN_SAMPLES, tuning.DENSE_MIN_VALID_SHARE * len(visible)):
        return ObjectDisparity(detection, MatchStatus.TOO_FEW_POINTS)
    if disparity_map.left is not None and repeats(
        disparity_map.left, grid, parameters.stereo.disparity_range
    ):
        return ObjectDisparity(detection, MatchStatus.AMBIGUOUS)
    surface = near_surface(valid, box, disparity_map.rig, parameters)
    if surface.sample_count < tuning.DENSE_MIN_SURFACE_SHARE * len(valid):
        return ObjectDisparity(detection, MatchStatus.INCONSISTENT)
    profile = _profile(samples_px, is_visible & (samples_px >= disparity_map.min_disparity_px), grid[1])
    return ObjectDisparity(
        detection, MatchStatus.MATCHED, surface.disparity_px, surface.variance_px2, profile=profile
    )


def _profile(samples_px: Floats, is_valid: Mask, columns: slice) -> Floats:
    """The median of each strip, in the lower half, which shows neither windows nor roof."""
    profile, top = np.full((3, PROFILE_STRIPS), np.nan), len(samples_px) // 2
    edges = np.linspace(0, samples_px.shape[1], PROFILE_STRIPS + 1).astype(int).tolist()
    for strip, (first, end) in enumerate(pairwise(edges)):
        if values_px := sorted(samples_px[top:, first:end][is_valid[top:, first:end]].tolist()):
            column_px = columns.start + (first + end - 1) / 2 * columns.step
            profile[:, strip] = column_px, values_px[len(values_px) // 2], tuning.DENSE_STRIP_SIGMA_PX**2
    return profile


def _hidden(occluders: Floats, grid: tuple[slice, slice]) -> Mask:
    rows, columns = (np.arange(axis.start, axis.stop, axis.step)[:, None] for axis in grid)
    left, top, right, bottom = occluders.T
    in_rows = (rows >= top - tuning.DENSE_EDGE_FATTENING_PX) & (
        rows <= bottom + tuning.DENSE_EDGE_FATTENING_PX
    )
    in_columns = (columns >= left - tuning.DENSE_EDGE_FATTENING_PX) & (
        columns <= right + tuning.DENSE_EDGE_FATTENING_PX
    )
    return in_rows @ in_columns.T
