"""Boxes from any source, made safe for the stages that follow."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from stereo_ranging.core.geometry import Box, box_areas, box_array
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.detection import tuning
from stereo_ranging.detection.labels import common_label


def clean_detections(detections: Sequence[Detection], rig: StereoRig) -> tuple[Detection, ...]:
    """Clips boxes to the image and drops those that hold nothing. The rest keep their order."""
    check_count(len(detections), MAX_BOXES, "boxes")
    boxes = box_array([detection.box for detection in detections])
    boxes[~np.isfinite(boxes).all(axis=1)] = 0
    boxes = boxes.clip(0, (rig.width_px - 1, rig.height_px - 1) * 2)
    kept = (boxes[:, 2:] - boxes[:, :2] >= tuning.BOX_MIN_SIDE_PX).all(axis=1)
    # Whatever truly fills the view hides all else. Among other boxes it is a slip, and would occlude them.
    partial = kept & (
        box_areas(boxes) < tuning.BOX_WHOLE_IMAGE_SHARE * (rig.width_px - 1) * (rig.height_px - 1)
    )
    indices = np.flatnonzero(partial if partial.any() else kept).tolist()
    return tuple(_cleaned(detections[index], Box(*boxes[index].tolist())) for index in indices)


def broken_count(detections: Sequence[Detection], rig: StereoRig) -> int:
    """Boxes that stood for something, but cannot be used. An empty one may just pad a list."""
    return sum(
        (left, top) != (right, bottom)
        and not (_meets(left, right, rig.width_px) and _meets(top, bottom, rig.height_px))
        for left, top, right, bottom in (one.box for one in detections)
    )


def _meets(low_px: float, high_px: float, size_px: int) -> bool:
    return isfinite(high_px - low_px) and max(low_px, 0) <= min(high_px, size_px)


def _cleaned(detection: Detection, box: Box) -> Detection:
    # A detector that gives no score stands by its box.
    score = min(max(float(detection.score), 0.0), 1.0) if isfinite(detection.score) else 1.0
    keypoints = tuple(point for point in detection.keypoints if isfinite(point.x_px + point.y_px))
    appearance = detection.appearance
    if appearance is not None and not (appearance.size and np.isfinite(appearance).all()):
        appearance = None
    return Detection(box, common_label(detection.label), score, keypoints, appearance)
