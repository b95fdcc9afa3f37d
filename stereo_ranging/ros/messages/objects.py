"""Detections and their disparities, to and from messages."""

from __future__ import annotations

from collections.abc import Mapping
from math import nan
from operator import attrgetter

import numpy as np

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import (
    NO_PROFILE,
    Detection,
    Detections,
    Flow,
    Keypoint,
    MatchStatus,
    ObjectDisparities,
    ObjectDisparity,
)
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.road import Road
from stereo_ranging.ros.messages.parts import (
    Message,
    MessageFactory,
    box_message,
    estimate_message,
    flat,
    header_message,
    read_box,
    read_rig,
    rig_message,
)

_NO_ROAD = Road(np.empty(0), np.empty(0), nan, nan, nan, nan, nan)
_ROAD_NUMBERS = ("column_px", "disparity_per_column", "camera_height_m", "pitch_rad", "roll_rad")
_DISPARITY_NUMBERS = (
    "disparity_px",
    "variance_px2",
    "face_disparity_px",
    "face_variance_px2",
    "face_left_px",
    "face_right_px",
)
"""In the order of `ObjectDisparity`'s fields."""
_read_disparity_numbers = attrgetter(*_DISPARITY_NUMBERS)
_NO_FLOW, _read_flow = Flow(*[0.0] * len(Flow._fields)), attrgetter(*Flow._fields)


def detection_message(new: MessageFactory, detection: Detection) -> Message:
    keypoints = [
        new("stereo_ranging/msg/Keypoint", name=name, x_px=float(x_px), y_px=float(y_px), score=float(score))
        for name, x_px, y_px, score in detection.keypoints
    ]
    return new(
        "stereo_ranging/msg/Detection",
        box=box_message(new, detection.box),
        label=detection.label,
        score=float(detection.score),
        keypoints=keypoints,
        appearance=np.ascontiguousarray(() if detection.appearance is None else detection.appearance, "f4"),
    )


def tracklet_message(new: MessageFactory, detection: Detection) -> Message:
    return new(
        "stereo_ranging/msg/Tracklet",
        box=box_message(new, detection.box),
        id=detection.tracklet,
        is_followed=detection.is_followed,
        **(detection.flow or _NO_FLOW)._asdict(),
    )


def read_detection(message: Message, tracklets: Mapping[Box, Message] | None = None) -> Detection:
    """`tracklets` are the same frame's, by their boxes."""
    box = read_box(message.box)
    own = tracklets.get(box) if tracklets else None
    return Detection(
        box,
        message.label,
        message.score,
        tuple(Keypoint(point.name, point.x_px, point.y_px, point.score) for point in message.keypoints),
        np.array(message.appearance, np.float32) if len(message.appearance) else None,
        *((own.id, Flow(*_read_flow(own)) if own.duration_s else None, own.is_followed) if own else ()),
    )


def _road_message(new: MessageFactory, road: Road | None) -> Message:
    road = road or _NO_ROAD
    return new(
        "stereo_ranging/msg/Road",
        rows_px=flat(road.rows_px),
        disparities_px=flat(road.disparities_px),
        **{name: float(getattr(road, name)) for name in _ROAD_NUMBERS},
    )


def _read_road(message: Message) -> Road | None:
    if not len(message.rows_px):
        return None
    numbers = {name: getattr(message, name) for name in _ROAD_NUMBERS}
    return Road(np.array(message.rows_px), np.array(message.disparities_px), **numbers)


def detections_message(
    new: MessageFactory, detections: Detections, frame_id: str, frame_number: int = 0, detect_ms: float = 0.0
) -> Message:
    return new(
        "stereo_ranging/msg/Detections",
        header=header_message(new, detections.stamp_ns, frame_id),
        frame_number=frame_number,
        objects=[detection_message(new, detection) for detection in detections.objects],
        road=_road_message(new, detections.road),
        detect_ms=detect_ms,
    )


def read_detections(message: Message) -> Detections:
    objects = tuple(map(read_detection, message.objects))
    return Detections(stamp_ns_of(message), objects, _read_road(message.road))


def _disparity_message(new: MessageFactory, disparity: ObjectDisparity) -> Message:
    return new(
        "stereo_ranging/msg/ObjectDisparity",
        detection=detection_message(new, disparity.detection),
        status=disparity.status.value,
        **{name: float(getattr(disparity, name)) for name in _DISPARITY_NUMBERS},
    )


def _read_disparity(message: Message, profile: Floats, tracklets: Mapping[Box, Message]) -> ObjectDisparity:
    numbers = _read_disparity_numbers(message)
    return ObjectDisparity(
        read_detection(message.detection, tracklets), MatchStatus(message.status), *numbers
    )._replace(profile=profile)


def disparities_message(
    new: MessageFactory,
    disparities: ObjectDisparities,
    frame_number: int,
    vertical_offset: OffsetEstimate,
    detect_ms: float,
    match_ms: float,
) -> Message:
    return new(
        "stereo_ranging/msg/ObjectDisparities",
        header=header_message(new, disparities.stamp_ns, disparities.rig.camera_frame_id),
        frame_number=frame_number,
        rig=rig_message(new, disparities.rig),
        objects=[_disparity_message(new, disparity) for disparity in disparities.objects],
        road=_road_message(new, disparities.road),
        pair_fault=disparities.pair_fault,
        vertical_offset=estimate_message(new, vertical_offset),
        detect_ms=detect_ms,
        match_ms=match_ms,
    )


def profiles_message(new: MessageFactory, disparities: ObjectDisparities, frame_number: int) -> Message:
    return new(
        "stereo_ranging/msg/ObjectProfiles",
        header=header_message(new, disparities.stamp_ns, disparities.rig.camera_frame_id),
        frame_number=frame_number,
        profiles=flat(np.array([one.profile for one in disparities.objects])),
    )


def read_disparities(
    message: Message, profiles: Message = None, evidence: Message = None
) -> ObjectDisparities:
    """With the same frame's ObjectProfiles and FrameEvidence, if those have come."""
    count = len(message.objects)
    tracklets = {read_box(one.box): one for one in evidence.tracklets} if evidence else {}
    each = np.reshape(profiles.profiles, (count, *NO_PROFILE.shape)) if profiles else [NO_PROFILE] * count
    return ObjectDisparities(
        stamp_ns_of(message),
        read_rig(message.rig),
        tuple(_read_disparity(*one, tracklets) for one in zip(message.objects, each, strict=True)),
        _read_road(message.road),
        message.pair_fault,
    )
