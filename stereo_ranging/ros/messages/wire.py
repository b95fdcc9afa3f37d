"""The messages of every frame, converted by `cdr.py`. For those, that is far quicker than rclpy.

rclpy passes the bytes on as they are, and an image is then read where it lies.
"""

from typing import Any

from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.cdr import PREAMBLE_BYTES, decoder, encoder, wire_class
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.rclpy_types import message_class

_STANDARD_TYPES = (
    "nav_msgs/msg/Odometry",
    *(f"sensor_msgs/msg/{name}" for name in ("CameraInfo", "CompressedImage", "Image", "PointCloud2")),
)
_OFTEN_UNREAD = (
    "sensor_msgs/msg/CameraInfo",
    "stereo_ranging/msg/Detections",
    "stereo_ranging/msg/ObjectDisparities",
)
_STAMP_BYTES = 8
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}


def is_wire_type(type_name: str) -> bool:
    return type_name in _STANDARD_TYPES or type_name.startswith("stereo_ranging/")


def new_wire(type_name: str, /, **fields: Any) -> Message:
    """A `MessageFactory`."""
    return wire_class(type_name)(**fields)


def for_rclpy(message: Message) -> Message | bytes:
    """What a publisher takes. One of rclpy's own messages stays as it is."""
    type_name = getattr(message, "__msgtype__", "")
    return encoder(type_name)(message) if type_name else message


class Unread:
    """A message of which only the header is converted, until another field is asked for."""

    def __init__(self, data: bytes, type_name: str, topic: str) -> None:
        self._data, self._type_name, self._topic = data, type_name, topic
        self.header = from_bytes(data, type_name, topic, only="std_msgs/msg/Header")

    @property
    def bytes_after_stamp(self) -> bytes:
        return self._data[PREAMBLE_BYTES + _STAMP_BYTES :]

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):
            vars(self).update(vars(from_bytes(self._data, self._type_name, self._topic)))
        return object.__getattribute__(self, name)


def received(data: bytes, type_name: str, topic: str) -> Message:
    return (Unread if type_name in _OFTEN_UNREAD else from_bytes)(data, type_name, topic)


def from_bytes(data: bytes, type_name: str, topic: str = "a topic", only: str = "") -> Message:
    """With `only`, just the first field, which is of that type."""
    try:
        if is_wire_type(type_name):
            return decoder(only or type_name, _BYTE_ORDERS[data[:2]])(data)
        return _by_rclpy(data, type_name)
    except Exception as error:  # Both fail in many ways.
        fault = f"its {len(data)} bytes are not a whole {type_name}" if is_wire_type(type_name) else error
        raise InputError(f"a message on {topic} cannot be converted: {fault}") from error


def _by_rclpy(data: bytes, type_name: str) -> Message:
    from rclpy.serialization import deserialize_message

    return deserialize_message(data, message_class(type_name))
