"""The standard messages and ours, with their whole definitions, as a bag holds them. It needs no ROS."""

from __future__ import annotations

from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from stereo_ranging.core.paths import MESSAGE_FOLDER
from stereo_ranging.ros.messages.parts import Message


@cache
def typestore() -> Typestore:
    store, ours = get_typestore(Stores.ROS2_HUMBLE), {}
    for file in sorted(MESSAGE_FOLDER.glob("*.msg")):
        ours.update(get_types_from_msg(file.read_text("utf-8"), f"stereo_ranging/msg/{file.stem}"))
    store.register(ours)
    return store


def new_for_bag(type_name: str, /, **fields: Any) -> Message:
    """A `MessageFactory`."""
    return typestore().types[type_name](**fields)
