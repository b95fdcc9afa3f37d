"""KITTI's labels: as truth, and as the boxes of a perfect detector."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import atan2, cos, nan, sin
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, Transform
from stereo_ranging.core.limits import MAX_BOXES, check_count
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.text_files import numbers_in, read_rows
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.detection.labels import common_label
from stereo_ranging.errors import InputError

_DONT_CARE = "dontcare"
_NUMBERS_IN_A_LABEL = 14
_HIGHEST_OCCLUSION_LEVEL = 3
_HIGHEST_TRUNCATION_LEVEL = 2
_MAX_TRACKING_FILE_BYTES = 64 << 20
_VELOCITY_REACH_FRAMES = 2


class Label(NamedTuple):
    truth: TrueObject
    score: float
    """Detectors write their results in this format too, with a score at the end."""
    centre_m: Floats
    """In the vehicle frame."""


def boxes_of(labels: Iterable[Label]) -> tuple[Detection, ...]:
    """The 2-D boxes and classes, and nothing that would give the range away."""
    return tuple(
        Detection(truth.box, truth.label, score) for truth, score, _ in labels if truth.label != _DONT_CARE
    )


def read_object_labels(path: Path, vehicle_from_reference: Transform) -> list[Label]:
    rows = read_rows(path, MAX_BOXES * 256)
    check_count(len(rows), MAX_BOXES, f"labels in {path}, so boxes")
    return [_label(words, vehicle_from_reference, path, line) for line, words in rows]


def read_tracking_labels(path: Path, vehicle_from_reference: Transform) -> list[tuple[int, Label]]:
    """Each with its frame's number. A row is an object label behind a frame number and a track id."""
    rows: list[tuple[int, Label]] = []
    for line, words in read_rows(path, _MAX_TRACKING_FILE_BYTES):
        label = _label(words[2:], vehicle_from_reference, path, line)
        frame, track = map(int, numbers_in(words[:2], path, line))
        # Here truncation is a level, where object labels give a share.
        truncation = min(label.truth.truncation / _HIGHEST_TRUNCATION_LEVEL, 1.0)
        truth = replace(label.truth, id=track if track >= 0 else None, truncation=truncation)
        rows.append((frame, label._replace(truth=truth)))
    return rows


def by_frame(
    rows: list[tuple[int, Label]], stamp_ns_of: Callable[[int], int | None]
) -> dict[int, list[Label]]:
    """With each object's velocity, from the frames around."""
    centres: dict[tuple[int | None, int], Floats] = {
        (label.truth.id, frame): label.centre_m for frame, label in rows if label.truth.id is not None
    }
    frames: dict[int, list[Label]] = {}
    for frame, label in rows:
        near = range(frame - _VELOCITY_REACH_FRAMES, frame + _VELOCITY_REACH_FRAMES + 1)
        path_taken = [(stamp_ns_of(other), centres.get((label.truth.id, other))) for other in near]
        truth = replace(label.truth, velocity_m_s=_velocity_m_s(path_taken))
        frames.setdefault(frame, []).append(label._replace(truth=truth))
    return frames


def _velocity_m_s(path_taken: list[tuple[int | None, Floats | None]]) -> tuple[float, float]:
    known = [
        (stamp_ns, centre) for stamp_ns, centre in path_taken if stamp_ns is not None and centre is not None
    ]
    if not known:
        return nan, nan
    (start_ns, start_m), (end_ns, end_m) = known[0], known[-1]
    if start_ns == end_ns:
        return nan, nan
    forward, left, _ = ((end_m - start_m) * NS_PER_S / (end_ns - start_ns)).tolist()
    return forward, left


def _label(words: list[str], vehicle_from_reference: Transform, path: Path, line: int) -> Label:
    if len(words) - 1 not in (_NUMBERS_IN_A_LABEL, _NUMBERS_IN_A_LABEL + 1):
        raise InputError(
            f"{path}, line {line}, is not a KITTI label: a class and {_NUMBERS_IN_A_LABEL} numbers"
        )
    return label_of(words[0], numbers_in(words[1:], path, line), vehicle_from_reference)


def label_of(name: str, numbers: list[float], vehicle_from_reference: Transform) -> Label:
    """From the numbers of a row of object labels."""
    truncation, occlusion_level, _, *box, height, width, length, x, y, z, yaw = numbers[:_NUMBERS_IN_A_LABEL]
    score = numbers[-1] if len(numbers) > _NUMBERS_IN_A_LABEL else 1.0
    occlusion = max(occlusion_level, 0.0) / _HIGHEST_OCCLUSION_LEVEL
    truth = TrueObject(None, common_label(name), Box(*box), nan, occlusion, max(truncation, 0.0))
    if truth.label == _DONT_CARE or min(height, width, length) <= 0:
        return Label(truth, score, np.full(3, nan))
    # From the centre to the middle of an end and of a side, across and along the optical axis.
    _, end_z_m = to_end = cos(yaw) * length / 2, -sin(yaw) * length / 2
    _, side_z_m = to_side = sin(yaw) * width / 2, cos(yaw) * width / 2
    depth_m = z - abs(end_z_m) - abs(side_z_m)
    to_face_x_m, to_face_z_m = to_end if abs(sin(yaw)) > abs(cos(yaw)) else to_side
    face_x_m = x - to_face_x_m * np.sign(to_face_z_m)
    middle_y_m = y - height / 2
    closest_m, centre_m = vehicle_from_reference.apply(
        np.array([[face_x_m, middle_y_m, depth_m], [x, middle_y_m, z]])
    )
    forward, left, _ = vehicle_from_reference.rotation @ (cos(yaw), 0, -sin(yaw))
    truth = replace(
        truth,
        depth_m=depth_m,
        position_m=tuple(closest_m.tolist()),
        size_m=(length, width, height),
        heading_rad=atan2(left, forward),
    )
    return Label(truth, score, centre_m)
