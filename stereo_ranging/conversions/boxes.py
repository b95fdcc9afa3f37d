"""Another detector's boxes: `vision_msgs/Detection2DArray` from ROS 1 to today, or `yolo_msgs`."""

from math import cos, isfinite, sin
from typing import Any

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection, Keypoint
from stereo_ranging.detection.labels import (
    COCO_CATEGORY_NAMES,
    COCO_KEYPOINTS,
    class_label,
    common_label,
    listed,
)
from stereo_ranging.parameters import Parameters

BOX_TYPES = ("vision_msgs/msg/Detection2DArray", "yolo_msgs/msg/DetectionArray")


def boxes_from_message(message: Any, parameters: Parameters) -> tuple[Detection, ...]:
    """The boxes as they are given; the detector stage clips them and drops the senseless."""
    check_count(len(message.detections), MAX_BOXES, "boxes")
    read = (
        _yolo_detection if message.detections and hasattr(message.detections[0], "class_name") else _detection
    )
    class_names = listed(parameters.input.class_names)
    return tuple(read(detection, class_names, parameters) for detection in message.detections)


def _detection(detection: Any, class_names: list[str], _: Parameters) -> Detection:
    box = _box(detection.bbox.center, detection.bbox.size_x, detection.bbox.size_y)
    hypotheses = [getattr(result, "hypothesis", result) for result in detection.results]
    if not hypotheses:
        return Detection(box, common_label(""), 1.0)
    best = max(hypotheses, key=lambda hypothesis: hypothesis.score)
    class_id = best.class_id if hasattr(best, "class_id") else best.id
    return Detection(box, _label(str(class_id), class_names), float(best.score))


def _yolo_detection(detection: Any, class_names: list[str], parameters: Parameters) -> Detection:
    """Its keypoints are numbered from 1, and those that it is unsure of are left out."""
    bbox, points = detection.bbox, detection.keypoints.data if hasattr(detection, "keypoints") else []
    given = listed(parameters.detection.keypoint_names)
    label = _label(detection.class_name or str(detection.class_id), class_names)
    names = dict(enumerate(given or (COCO_KEYPOINTS if label == "person" else ()), start=1))
    keypoints = tuple(
        Keypoint(names.get(one.id, f"face_{one.id}").strip(), one.point.x, one.point.y, one.score)
        for one in points
    )
    return Detection(_box(bbox.center, bbox.size.x, bbox.size.y), label, float(detection.score), keypoints)


def _label(class_id: str, class_names: list[str]) -> str:
    # Jetson's detectnet assigns a number to the string, which leaves one raw byte. Its COCO counts from 1.
    if len(class_id) == 1 and not class_id.isprintable():
        return class_label(ord(class_id), class_names or COCO_CATEGORY_NAMES)
    # A number that went through a tensor on its way arrives as "2.0".
    word = class_id.strip().removesuffix(".0")
    return class_label(int(word[:9]), class_names) if word.isdecimal() else common_label(word)


def _box(pose: Any, width_px: float, height_px: float) -> Box:
    """The upright box around what may be a rotated one."""
    centre = getattr(pose, "position", pose)
    angle_rad = pose.theta if isfinite(pose.theta) else 0.0
    along, across = abs(cos(angle_rad)), abs(sin(angle_rad))
    half_width = (width_px * along + height_px * across) / 2
    half_height = (width_px * across + height_px * along) / 2
    return Box(centre.x - half_width, centre.y - half_height, centre.x + half_width, centre.y + half_height)
