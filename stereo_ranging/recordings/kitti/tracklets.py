"""A raw drive's `tracklet_labels.xml`: boxes in the lidar's frame, projected into the left image."""

from dataclasses import replace
from itertools import product
from math import atan2, cos, sin
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform, box_areas
from stereo_ranging.core.text_files import read_text
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.kitti.calibration import KittiCameras
from stereo_ranging.recordings.kitti.labels import Label, label_of

_MAX_FILE_BYTES = 64 << 20
_CORNERS = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0))))
"""In lengths, widths and heights from a tracklet's position, which is the middle of its floor."""
_MIN_DEPTH_M = 0.1
_UNKNOWN_OCCLUSION = 3


def read_tracklets(
    path: Path, reference_from_lidar: Transform, cameras: KittiCameras, size_px: tuple[int, int]
) -> list[tuple[int, Label]]:
    """Each with its frame's number. What is out of the image has no label."""
    rows = []
    try:
        for track, item in enumerate(
            ElementTree.fromstring(read_text(path, _MAX_FILE_BYTES)).iterfind("tracklets/item")
        ):
            name = item.findtext("objectType", "").replace(" (sitting)", "")
            size_m, first = _numbers(item, "l", "w", "h"), int(_numbers(item, "first_frame")[0])
            for frame, pose in enumerate(item.iterfind("poses/item"), start=first):
                if numbers := _as_object_label(
                    pose, size_m, reference_from_lidar, cameras.left_projection, size_px
                ):
                    label = label_of(name, numbers, cameras.vehicle_from_reference)
                    rows.append((frame, label._replace(truth=replace(label.truth, id=track))))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    return rows


def _numbers(item: ElementTree.Element, *tags: str) -> Floats:
    numbers = np.array([float(item.findtext(tag, "nan")) for tag in tags])
    if not np.isfinite(numbers).all():
        raise ValueError(f"a tracklet needs a number for each of {', '.join(tags)}")
    return numbers


def _as_object_label(
    pose: ElementTree.Element,
    size_m: Floats,
    reference_from_lidar: Transform,
    projection: Floats,
    size_px: tuple[int, int],
) -> list[float]:
    yaw_rad, occlusion = _numbers(pose, "rz", "occlusion")
    turn = np.array([[cos(yaw_rad), -sin(yaw_rad), 0], [sin(yaw_rad), cos(yaw_rad), 0], [0, 0, 1]])
    placed = reference_from_lidar @ Transform(turn, _numbers(pose, "tx", "ty", "tz"))
    rays = placed.apply(_CORNERS * size_m) @ projection[:, :3].T + projection[:, 3]
    if rays[:, 2].max() < _MIN_DEPTH_M:
        return []
    pixels = rays[:, :2] / np.maximum(rays[:, 2:], _MIN_DEPTH_M)
    whole = np.concatenate([pixels.min(axis=0), pixels.max(axis=0)])
    box = whole.clip(0, np.tile(size_px, 2) - 1)
    seen_px2, whole_px2 = box_areas(np.array([box, whole]))
    if seen_px2 <= 0:
        return []
    level = occlusion if 0 <= occlusion < _UNKNOWN_OCCLUSION else _UNKNOWN_OCCLUSION
    rotation_y = atan2(-placed.rotation[2, 0], placed.rotation[0, 0])
    numbers = 1 - seen_px2 / whole_px2, level, 0, *box, *size_m[::-1], *placed.translation_m, rotation_y
    return list(map(float, numbers))
