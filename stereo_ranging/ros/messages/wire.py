"""Messages as rosbags builds and serialises them. For those of every frame, that is far quicker than rclpy.

rclpy passes the bytes on as they are, and an image is then read where it lies.
"""

from functools import cache
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore

from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import message_class

_STANDARD_TYPES = (
    "nav_msgs/msg/Odometry",
    *(f"sensor_msgs/msg/{name}" for name in ("CameraInfo", "CompressedImage", "Image", "PointCloud2")),
)
_BASE_NAMES = {"boolean": "bool", "double": "float64", "float": "float32", "octet": "byte"}
_OFTEN_UNREAD = (
    "sensor_msgs/msg/CameraInfo",
    "stereo_ranging/msg/Detections",
    "stereo_ranging/msg/ObjectDisparities",
)
_PREAMBLE_BYTES, _STAMP_BYTES = 4, 8
_STORE = get_typestore(Stores.EMPTY)


@cache
def wire_class(type_name: str) -> Any:
    """From rclpy's own class. To load all of rosbags' standard types would slow a node's start."""
    if type_name not in _STORE.types:
        kinds = message_class(type_name).get_fields_and_field_types()
        _STORE.register({type_name: ([], [(name, _field_type(kind)) for name, kind in kinds.items()])})
    return _STORE.types[type_name]


def _field_type(kind: str) -> Any:
    if kind.startswith("sequence<"):
        return Nodetype.SEQUENCE, (_field_type(kind[len("sequence<") : -1]), 0)
    if kind.endswith("]"):
        element, _, length = kind[:-1].partition("[")
        return Nodetype.ARRAY, (_field_type(element), int(length))
    if "/" in kind:
        return Nodetype.NAME, wire_class(kind.replace("/", "/msg/")).__msgtype__
    return Nodetype.BASE, (_BASE_NAMES.get(kind, kind), 0)


def is_wire_type(type_name: str) -> bool:
    return type_name in _STANDARD_TYPES or type_name.startswith("stereo_ranging/")


def new_wire(type_name: str, /, **fields: Any) -> Message:
    """A `MessageFactory`."""
    return wire_class(type_name)(**fields)


def for_rclpy(message: Message) -> Message | bytes:
    """What a publisher takes. One of rclpy's own messages stays as it is."""
    type_name = getattr(message, "__msgtype__", "")
    return bytes(_STORE.serialize_cdr(message, type_name)) if type_name else message


class Unread:
    """A message of which only the header is converted, until another field is asked for."""

    def __init__(self, data: bytes, type_name: str, topic: str) -> None:
        self._data, self._type_name, self._topic = data, type_name, topic
        self.header = from_bytes(data, type_name, topic, only="std_msgs/msg/Header")

    @property
    def bytes_after_stamp(self) -> bytes:
        return self._data[_PREAMBLE_BYTES + _STAMP_BYTES :]

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            vars(self).update(vars(from_bytes(self._data, self._type_name, self._topic)))
        return object.__getattribute__(self, name)


def received(data: bytes, type_name: str, topic: str) -> Message:
    return (Unread if type_name in _OFTEN_UNREAD else from_bytes)(data, type_name, topic)


def from_bytes(data: bytes, type_name: str, topic: str = "a topic", only: str = "") -> Message:
    """With `only`, just the first field, which is of that type."""
    try:
        return _by_rosbags(data, only or type_name) if is_wire_type(type_name) else _by_rclpy(data, type_name)
    except Exception as error:  # Both fail in many ways.
        fault = f"its {len(data)} bytes are not a whole {type_name}" if is_wire_type(type_name) else error
        raise InputError(f"a message on {topic} cannot be converted: {fault}") from error


def _by_rosbags(data: bytes, type_name: str) -> Message:
    """Spare bytes at the end are allowed: rclpy's serialiser leaves some, and bags keep them."""
    kind, definition = wire_class(type_name), _STORE.get_msgdef(type_name)
    read = {b"\0\0": definition.deserialize_cdr_be, b"\0\1": definition.deserialize_cdr_le}[data[:2]]
    return read(memoryview(data)[_PREAMBLE_BYTES:], 0, kind, _STORE)[0]


def _by_rclpy(data: bytes, type_name: str) -> Message:
    from rclpy.serialization import deserialize_message

    return deserialize_message(data, message_class(type_name))
