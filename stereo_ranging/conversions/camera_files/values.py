"""Checked numbers from a calibration file's keys."""

from typing import Any

import numpy as np

from stereo_ranging.conversions.transposed import untransposed
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.errors import InputError


def numbers(document: dict[str, Any], key: str, count: int | None = None) -> Floats:
    """A matrix's `data`, or a list, or a list of rows. Zeros where the key is absent, as in CameraInfo."""
    entry = document.get(key, [0.0] * (count or 0))
    values = entry.get("data") if isinstance(entry, dict) else entry
    if isinstance(values, list) and all(isinstance(row, list) for row in values):
        values = [value for row in values for value in row]
    if not isinstance(values, list) or (count and len(values) != count):
        raise InputError(f"{key} needs a list of {count or 'its'} numbers")
    return np.array([number(value, key) for value in values], float)


def require(document: Any, *keys: str) -> None:
    for key in keys:
        if not isinstance(document, dict) or key not in document:
            raise InputError(f"{key} is missing")


def number(value: Any, key: str) -> float:
    try:
        parsed = float(value) if not isinstance(value, bool) else np.nan
    except (TypeError, ValueError, OverflowError):
        parsed = np.nan
    if not np.isfinite(parsed):
        shown = repr(value) if isinstance(value, str | float | None) else f"a {type(value).__name__}"
        raise InputError(f"{key} holds {shown} where a number belongs")
    return parsed


def whole(mapping: dict[str, Any], key: str) -> int:
    count = number(mapping.get(key, 0), key)
    if count < 0 or not count.is_integer():
        raise InputError(f"{key} must be a whole number, not {count:g}")
    return int(count)


def pose(document: dict[str, Any], key: str) -> Transform:
    """From a 4x4 matrix."""
    require(document, key)
    matrix = untransposed(numbers(document, key, 16).reshape(4, 4))
    return Transform(matrix[:3, :3], matrix[:3, 3])
