"""rclpy's message classes by name, and a `MessageFactory` that builds them."""

from __future__ import annotations

from array import array
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from stereo_ranging.ros.messages import Message


@cache
def message_class(type_name: str) -> Any:
    package, _, name = type_name.rpartition("/")
    return getattr(import_module(package.replace("/", ".")), name)


@cache
def is_installed(type_name: str) -> bool:
    try:
        message_class(type_name)
    except (ImportError, AttributeError):
        return False
    return True


def new_message(type_name: str, /, **fields: Any) -> Message:
    for name in _sequence_fields(type_name):
        values = fields.get(name)
        if isinstance(values, np.ndarray):
            # rclpy takes an `array` as it is, and would go through anything else element by element.
            fields[name] = array(values.dtype.char)
            fields[name].frombytes(values.view(np.uint8).data)
    return message_class(type_name)(**fields)


@cache
def _sequence_fields(type_name: str) -> tuple[str, ...]:
    kinds = message_class(type_name).get_fields_and_field_types()
    return tuple(name for name, kind in kinds.items() if kind.startswith("sequence<"))
