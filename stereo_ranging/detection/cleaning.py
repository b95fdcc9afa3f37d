"""Boxes from any source, made safe for the stages that follow."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.detection import tuning
from stereo_ranging.detection.labels import common_label


def clean_detections(detections: Sequence[Detection], rig: StereoRig) -> tuple[Detection, ...]:
    """Clips boxes to the image and drops those that hold nothing. The rest keep their order."""
    check_count(len(detections), MAX_BOXES, "boxes")
    kept, partial = [], []
    whole_px2 = tuning.BOX_WHOLE_IMAGE_SHARE * (rig.width_px - 1) * (rig.height_px - 1)
    for detection in detections:
        box = Box(*map(float, detection.box))
        left, top, right, bottom = clipped = box.clipped(rig.width_px, rig.height_px)
        if all(map(isfinite, box)) and min(right - left, bottom - top) >= tuning.BOX_MIN_SIDE_PX:
            kept.append(_cleaned(detection, clipped))
            if (right - left) * (bottom - top) < whole_px2:
                partial.append(kept[-1])
    # Whatever truly fills the view hides all else. Among other boxes it is an error, and would occlude them.
    return tuple(partial or kept)


def broken_count(detections: Sequence[Detection], rig: StereoRig) -> int:
    """Boxes that stood for something, but cannot be used. An empty one may just pad a list."""
    return sum(
        (left, top) != (right, bottom)
        and not (_overlaps_image(left, right, rig.width_px) and _overlaps_image(top, bottom, rig.height_px))
        for left, top, right, bottom in (one.box for one in detections)
    )


def _overlaps_image(low_px: float, high_px: float, size_px: int) -> bool:
    return isfinite(high_px - low_px) and max(low_px, 0) <= min(high_px, size_px)


def _cleaned(detection: Detection, box: Box) -> Detection:
    # A detector that gives no score stands by its box.
    score = min(max(float(detection.score), 0.0), 1.0) if isfinite(detection.score) else 1.0
    keypoints = tuple(point for point in detection.keypoints if isfinite(point.x_px + point.y_px))
    appearance = detection.appearance
    if appearance is not None and not (appearance.size and np.isfinite(appearance).all()):
        appearance = None
    return Detection(box, common_label(detection.label), score, keypoints, appearance)
