"""A rig that hangs upside down, as the upright one that it equals: both images turned, and exchanged."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from stereo_ranging.core.geometry import Box, Transform
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair

UPRIGHT_SUFFIX = "_upright"
"""Follows the camera's frame in the name of the turned one."""
_BOX_INSET = 0.2
_TEMPLATE_SIDE_PX = 32
_MIN_OBJECT_SIDE_M = 0.5


def is_upside_down(rig: StereoRig) -> bool:
    """Whether down in the image is up in the vehicle."""
    return bool(rig.vehicle_from_camera.rotation[2, 1] > 0.5)


@lru_cache(maxsize=1)
def upright_rig(rig: StereoRig) -> StereoRig:
    last_column_px, last_row_px = rig.width_px - 1, rig.height_px - 1
    left_from_turned = Transform(np.diag([-1.0, -1.0, 1.0]), np.array([rig.baseline_m, 0.0, 0.0]))
    return replace(
        rig,
        cx_px=last_column_px - rig.cx_right_px,
        cy_px=last_row_px - rig.cy_px,
        cx_right_px=last_column_px - rig.cx_px,
        vehicle_from_camera=rig.vehicle_from_camera @ left_from_turned,
        camera_frame_id=rig.camera_frame_id + UPRIGHT_SUFFIX,
    )


def upright_pair(pair: StereoPair) -> StereoPair:
    """The colour image, if any, must be the right camera's."""
    left, right = (cv2.flip(image, -1) for image in (pair.right, pair.left))
    colour = None if pair.left_colour is None else cv2.flip(pair.left_colour, -1)
    return StereoPair(pair.stamp_ns, upright_rig(pair.rig), left, right, colour, -pair.stamp_gap_ns)


def upright_boxes(detections: Sequence[Detection], pair: StereoPair) -> tuple[Detection, ...]:
    """Boxes of the image that is now the right one of `pair`, where its left one shows their objects."""
    last_column_px, last_row_px = pair.rig.width_px - 1, pair.rig.height_px - 1
    moved = []
    for detection in detections:
        left, top, right, bottom = detection.box
        turned = Box(last_column_px - right, last_row_px - bottom, last_column_px - left, last_row_px - top)
        shift_px = _shift_px(turned, pair)
        box = turned._replace(left=turned.left + shift_px, right=turned.right + shift_px)
        points = tuple(
            point._replace(x_px=last_column_px - point.x_px + shift_px, y_px=last_row_px - point.y_px)
            for point in detection.keypoints
        )
        moved.append(replace(detection, box=box, keypoints=points))
    return tuple(moved)


def _shift_px(box: Box, pair: StereoPair) -> float:
    """Good to a thirtieth of the box, which is enough to place it. The matcher gives the disparity."""
    rig = pair.rig
    inset = _BOX_INSET * np.array([box.width, box.height, -box.width, -box.height])
    sides = np.clip(np.nan_to_num(box + inset), 0, (rig.width_px, rig.height_px) * 2)
    left, top, right, bottom = sides.astype(int).tolist()
    if right - left < 2 or bottom - top < 2:
        return rig.principal_shift_px
    step = max(min(right - left, bottom - top) // _TEMPLATE_SIDE_PX, 1)
    reach_px = min(max(box.width, box.height) * rig.baseline_m / _MIN_OBJECT_SIDE_M, rig.width_px)
    first = max(left + min(round(rig.principal_shift_px), 0), 0)
    end = right + round(max(rig.principal_shift_px, 0) + reach_px)
    template, strip = (
        cv2.resize(part, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
        for part in (pair.right[top:bottom, left:right], pair.left[top:bottom, first:end])
    )
    return float(first + step * cv2.matchTemplate(strip, template, cv2.TM_CCOEFF_NORMED).argmax() - left)
