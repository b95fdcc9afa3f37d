"""Another detector's `vision_msgs/Detection2DArray`, in the layouts from ROS 1 to today's."""

from __future__ import annotations

from math import cos, isfinite, sin
from typing import Any

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection
from stereo_ranging.detection.labels import common_label
from stereo_ranging.parameters import Parameters


def boxes_from_message(message: Any, parameters: Parameters) -> tuple[Detection, ...]:
    """The boxes as they are given; the detector stage clips them and drops the senseless."""
    check_count(len(message.detections), MAX_BOXES, "boxes")
    listed = parameters.input.class_names.split(",") if parameters.input.class_names else []
    return tuple(_detection(detection, listed) for detection in message.detections)


def _detection(detection: Any, class_names: list[str]) -> Detection:
    hypotheses = [getattr(result, "hypothesis", result) for result in detection.results]
    if not hypotheses:
        return Detection(_box(detection.bbox), common_label(""), 1.0)
    best = max(hypotheses, key=lambda hypothesis: hypothesis.score)
    class_id = best.class_id if hasattr(best, "class_id") else best.id
    return Detection(_box(detection.bbox), _label(str(class_id), class_names), float(best.score))


def _label(class_id: str, class_names: list[str]) -> str:
    # A number that went through a tensor on its way arrives as "2.0".
    word = class_id.strip().removesuffix(".0")
    if class_names and word.isdecimal():
        word = dict(enumerate(class_names)).get(int(word[:9]), f"class {word}")
    return common_label(word)


def _box(bbox: Any) -> Box:
    """The upright box around what may be a rotated one."""
    centre = getattr(bbox.center, "position", bbox.center)
    angle_rad = bbox.center.theta if isfinite(bbox.center.theta) else 0.0
    along, across = abs(cos(angle_rad)), abs(sin(angle_rad))
    half_width = (bbox.size_x * along + bbox.size_y * across) / 2
    half_height = (bbox.size_x * across + bbox.size_y * along) / 2
    return Box(centre.x - half_width, centre.y - half_height, centre.x + half_width, centre.y + half_height)
