"""Each object's disparity, read from a dense map."""

import numpy as np

from stereo_ranging.arrays import Floats, Mask
from stereo_ranging.disparity_map import DisparityMap
from stereo_ranging.geometry import Box, box_array
from stereo_ranging.matching.dense_surface import near_surface, sample_grid
from stereo_ranging.objects import Detection, Detections, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.parameters import Parameters

_INSET = 0.12
"""The share of a box left out on each side, where background and road show."""
_OCCLUDER_MARGIN_PX = 3
"""A near object's disparity spills about this far over its outline."""
_MIN_SAMPLES = 12
_MIN_VALID_SHARE = 0.25
_MIN_SURFACE_SHARE = 0.15
"""Of the valid samples. With fewer on one surface, the box holds scattered mismatches."""


def object_disparities(
    disparity_map: DisparityMap, detections: Detections, parameters: Parameters, pair_fault: str = ""
) -> ObjectDisparities:
    boxes = box_array([detection.box for detection in detections.objects])
    objects = tuple(
        ObjectDisparity(detection, MatchStatus.FAULTY_PAIR)
        if pair_fault
        else _measured(detection, boxes, disparity_map, parameters)
        for detection in detections.objects
    )
    return ObjectDisparities(disparity_map.stamp_ns, disparity_map.rig, objects, detections.road, pair_fault)


def _measured(
    detection: Detection, boxes: Floats, disparity_map: DisparityMap, parameters: Parameters
) -> ObjectDisparity:
    box = detection.box
    across, down = _INSET * box.width, _INSET * box.height
    inner = Box(box.left + across, box.top + down, box.right - across, box.bottom - down)
    grid = sample_grid(inner, disparity_map.rig)
    visible = disparity_map.disparities_px[grid][~_hidden(box, boxes, grid)]
    valid = visible[visible >= disparity_map.min_disparity_px]
    if len(valid) < max(_MIN_SAMPLES, _MIN_VALID_SHARE * len(visible)):
        return ObjectDisparity(detection, MatchStatus.TOO_FEW_POINTS)
    surface = near_surface(valid, disparity_map.rig, parameters.dense)
    if surface.count < _MIN_SURFACE_SHARE * len(valid):
        return ObjectDisparity(detection, MatchStatus.INCONSISTENT)
    return ObjectDisparity(detection, MatchStatus.MATCHED, surface.disparity_px, surface.variance_px2)


def _hidden(box: Box, boxes: Floats, grid: tuple[slice, slice]) -> Mask:
    """The samples under any box that stands lower in the image, and so nearer."""
    rows, columns = (np.arange(axis.start, axis.stop, axis.step) for axis in grid)
    nearer = boxes[boxes[:, 3] > box.bottom] + np.array([-1, -1, 1, 1]) * _OCCLUDER_MARGIN_PX
    nearer = nearer[(nearer[:, 0] < box.right) & (nearer[:, 2] > box.left) & (nearer[:, 1] < box.bottom)]
    in_rows = (rows[:, None] >= nearer[:, 1]) & (rows[:, None] <= nearer[:, 3])
    in_columns = (columns[:, None] >= nearer[:, 0]) & (columns[:, None] <= nearer[:, 2])
    return in_rows @ in_columns.T
