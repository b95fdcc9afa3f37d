"""Another detector's boxes, from the pixels that it worked in to those of the image."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters.inputs import InputParameters

_MAX_SHARE = 1.5
"""Boxes that all end within this many pixels of the corner are in shares of the sides."""


def in_image_pixels(
    detections: Sequence[Detection], rig: StereoRig, parameters: InputParameters
) -> tuple[Detection, ...]:
    kind, numbers = parameters.box_space()
    boxes = box_array([detection.box for detection in detections])
    are_shares = not (boxes > _MAX_SHARE).any()
    if not (kind or are_shares):
        return tuple(detections)
    size_px = np.array([rig.width_px, rig.height_px], float)
    scale, shift_px = np.ones(2), np.zeros(2)
    if kind == "camera":
        scale = np.divide((rig.fx_px, rig.fy_px), numbers[:2])
        shift_px, size_px = (rig.cx_px, rig.cy_px) - scale * numbers[2:], 2 * np.array(numbers[2:])
    elif kind:
        scale = size_px / numbers if kind == "stretch" else np.full(2, (size_px / numbers).max())
        shift_px = (size_px - scale * numbers) / 2 * (kind == "letterbox")
        size_px = np.array(numbers)
    return tuple(_moved(one, scale * size_px if are_shares else scale, shift_px) for one in detections)


def _moved(detection: Detection, scale: Floats, shift_px: Floats) -> Detection:
    (across, down), (right_px, down_px) = scale.tolist(), shift_px.tolist()
    left, top, right, bottom = detection.box
    box = Box(
        left * across + right_px, top * down + down_px, right * across + right_px, bottom * down + down_px
    )
    points = tuple(
        point._replace(x_px=point.x_px * across + right_px, y_px=point.y_px * down + down_px)
        for point in detection.keypoints
    )
    return replace(detection, box=box, keypoints=points)
