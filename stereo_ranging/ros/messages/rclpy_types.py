"""rclpy's message classes by name, and a `MessageFactory` that builds them."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from stereo_ranging.ros.messages.parts import Message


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
    arrays = {
        name: fields.pop(name)
        for name in _sequence_fields(type_name)
        if isinstance(fields.get(name), np.ndarray)
    }
    message = message_class(type_name)(**fields)
    for name, values in arrays.items():
        # Filling the empty `array` copies once; a constructor would copy thrice, or check element by element.
        sequence = getattr(message, name)
        sequence.frombytes(np.ascontiguousarray(values, sequence.typecode).view(np.uint8).data)
    return message


@cache
def _sequence_fields(type_name: str) -> tuple[str, ...]:
    kinds = message_class(type_name).get_fields_and_field_types()
    return tuple(name for name, kind in kinds.items() if kind.startswith("sequence<"))
