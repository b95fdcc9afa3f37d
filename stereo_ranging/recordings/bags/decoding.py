"""Serialised messages as objects."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from stereo_ranging.conversions.boxes import BOX_TYPES
from stereo_ranging.core.limits import MAX_BOXES, MAX_RADAR_TARGETS, check_count
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.errors import InputError
from stereo_ranging.recordings.bags.storage import Topic

RADAR_TYPES = ("radar_msgs/msg/RadarScan", "radar_msgs/msg/RadarTracks")

# Humble's bags hold no definitions, and rosbags knows only those of ROS's core.
_FIELDS_BEYOND_THE_CORE: dict[str, Sequence[str]] = {
    "radar_msgs/msg/RadarReturn": [
        f"float32 {name}" for name in ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")
    ],
    "radar_msgs/msg/RadarScan": ["std_msgs/Header header", "RadarReturn[] returns"],
    "radar_msgs/msg/RadarTrack": [
        "unique_identifier_msgs/UUID uuid",
        "geometry_msgs/Point position",
        *(f"geometry_msgs/Vector3 {name}" for name in ("velocity", "acceleration", "size")),
        "uint16 classification",
        *(f"float32[6] {name}_covariance" for name in ("position", "velocity", "acceleration", "size")),
    ],
    "radar_msgs/msg/RadarTracks": ["std_msgs/Header header", "RadarTrack[] tracks"],
    "vision_msgs/msg/Point2D": ["float64 x", "float64 y"],
    "vision_msgs/msg/Pose2D": ["Point2D position", "float64 theta"],
    "vision_msgs/msg/BoundingBox2D": ["Pose2D center", "float64 size_x", "float64 size_y"],
    "vision_msgs/msg/ObjectHypothesis": ["string class_id", "float64 score"],
    "vision_msgs/msg/ObjectHypothesisWithPose": [
        "ObjectHypothesis hypothesis",
        "geometry_msgs/PoseWithCovariance pose",
    ],
    "vision_msgs/msg/Detection2D": [
        "std_msgs/Header header",
        "ObjectHypothesisWithPose[] results",
        "BoundingBox2D bbox",
        "string id",
    ],
    "vision_msgs/msg/Detection2DArray": ["std_msgs/Header header", "Detection2D[] detections"],
    **dict.fromkeys(("yolo_msgs/msg/Point2D", "yolo_msgs/msg/Vector2"), ("float64 x", "float64 y")),
    "yolo_msgs/msg/Pose2D": ["Point2D position", "float64 theta"],
    "yolo_msgs/msg/BoundingBox2D": ["Pose2D center", "Vector2 size"],
    "yolo_msgs/msg/BoundingBox3D": [
        "geometry_msgs/Pose center",
        "geometry_msgs/Vector3 size",
        "string frame_id",
    ],
    "yolo_msgs/msg/Mask": ["int32 height", "int32 width", "Point2D[] data"],
    "yolo_msgs/msg/KeyPoint2D": ["int32 id", "Point2D point", "float64 score"],
    "yolo_msgs/msg/KeyPoint2DArray": ["KeyPoint2D[] data"],
    "yolo_msgs/msg/KeyPoint3D": ["int32 id", "geometry_msgs/Point point", "float64 score"],
    "yolo_msgs/msg/KeyPoint3DArray": ["KeyPoint3D[] data", "string frame_id"],
    "yolo_msgs/msg/Detection": [
        *("int32 class_id", "string class_name", "float64 score", "string id", "BoundingBox2D bbox"),
        *("BoundingBox3D bbox3d", "Mask mask", "KeyPoint2DArray keypoints", "KeyPoint3DArray keypoints3d"),
    ],
    "yolo_msgs/msg/DetectionArray": ["std_msgs/Header header", "Detection[] detections"],
}
_LIST_LIMITS = {
    **dict.fromkeys(BOX_TYPES, (MAX_BOXES, "boxes")),
    **dict.fromkeys(RADAR_TYPES, (MAX_RADAR_TARGETS, "radar targets")),
}
# A header's stamp follows CDR's four-byte preamble, or ROS 1's sequence number.
_STAMP_AT_BYTE = 4
_FRAME_ID_AT_BYTE = 12


def decode(topic: Topic, data: bytes) -> Any:
    try:
        if topic.type in _LIST_LIMITS:
            check_count(_list_length(topic, data), *_LIST_LIMITS[topic.type])
        store = _store_for(topic)
        return (store.deserialize_ros1 if topic.is_ros1 else store.deserialize_cdr)(data, topic.type)
    except (SerdeError, TypesysError, struct.error, ValueError, LookupError, AssertionError) as error:
        raise _damaged(topic) from error


def header_stamp_ns(topic: Topic, data: bytes) -> int:
    """The stamp of a message that begins with a header, without decoding the rest."""
    if len(data) < _FRAME_ID_AT_BYTE:
        raise _damaged(topic)
    seconds, nanoseconds = struct.unpack_from(f"{_byte_order(topic, data)}iI", data, _STAMP_AT_BYTE)
    return seconds * NS_PER_S + nanoseconds


@cache
def standard_types() -> Typestore:
    """ROS 2's own messages, with those of radar_msgs, vision_msgs and yolo_msgs that we read."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    definitions = {}
    for name, fields in _FIELDS_BEYOND_THE_CORE.items():
        definitions.update(get_types_from_msg("\n".join(fields), name))
    store.register(definitions)
    return store


@lru_cache(maxsize=32)
def _store_for(topic: Topic) -> Typestore:
    """The bag's own definition comes first, as layouts differ between releases."""
    if topic.definition:
        with suppress(Exception):  # rosbags compiles the text, and a corrupt one fails in many ways.
            store = get_typestore(Stores.EMPTY)
            store.register(get_types_from_msg(topic.definition, topic.type))
            store.get_msgdef(topic.type)
            if all(_has_known_fields(name, store) for name in store.fielddefs):
                return store
    if topic.is_ros1:
        raise InputError(f"the bag's definition of {topic.type}, on {topic.name}, is corrupt")
    return standard_types()


def _has_known_fields(type_name: str, store: Typestore) -> bool:
    """A garbled name still parses. Only the boxes' packages have changed their fields between releases."""
    if type_name.startswith(("vision_msgs/", "yolo_msgs/")) or type_name not in standard_types().fielddefs:
        return True
    own, known = (
        [name.lower() for name, _ in each.fielddefs[type_name][1] if name != "seq"]
        for each in (store, standard_types())
    )
    return own == known


def _list_length(topic: Topic, data: bytes) -> int:
    """Of the list that follows the header, without the seconds that building a huge one would take."""
    count = struct.Struct(f"{_byte_order(topic, data)}I")
    end = _FRAME_ID_AT_BYTE + count.size + count.unpack_from(data, _FRAME_ID_AT_BYTE)[0]
    return count.unpack_from(data, end if topic.is_ros1 else end + -end % count.size)[0]


def _byte_order(topic: Topic, data: bytes) -> str:
    return "<" if topic.is_ros1 or data[1] & 1 else ">"


def _damaged(topic: Topic) -> InputError:
    return InputError(f"a message on {topic.name} is not a whole {topic.type}")
