"""Messages as rosbags builds and serialises them. For those of every frame, that is far quicker than rclpy.

rclpy passes the bytes on as they are, and an image is then read where it lies.
"""

import struct
from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from stereo_ranging.core.paths import MESSAGE_FOLDER
from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.parts import Message

# Their fields are the same in every ROS 2 release. Those of markers and of vision_msgs are not.
_STANDARD_TYPES = (
    "nav_msgs/msg/Odometry",
    *(f"sensor_msgs/msg/{name}" for name in ("CameraInfo", "CompressedImage", "Image", "PointCloud2")),
)


@cache
def typestore() -> Typestore:
    """The standard messages and ours."""
    store, ours = get_typestore(Stores.ROS2_HUMBLE), {}
    for file in sorted(MESSAGE_FOLDER.glob("*.msg")):
        ours.update(get_types_from_msg(file.read_text("utf-8"), f"stereo_ranging/msg/{file.stem}"))
    store.register(ours)
    return store


def is_wire_type(type_name: str) -> bool:
    return type_name in _STANDARD_TYPES or type_name.startswith("stereo_ranging/")


def new_wire(type_name: str, /, **fields: Any) -> Message:
    """A `MessageFactory`."""
    return typestore().types[type_name](**fields)


def for_rclpy(message: Message) -> Message | bytes:
    """What a publisher takes. One of rclpy's own messages stays as it is."""
    type_name = getattr(message, "__msgtype__", "")
    return bytes(typestore().serialize_cdr(message, type_name)) if type_name else message


def from_bytes(data: bytes, type_name: str) -> Message:
    try:
        return typestore().deserialize_cdr(data, type_name)
    except (SerdeError, struct.error, ValueError, LookupError, AssertionError) as error:
        raise InputError(f"its {len(data)} bytes are not a whole {type_name}") from error
