"""One camera's calibration file, as ROS's `camera_calibration` writes it."""

from __future__ import annotations

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from stereo_ranging.conversions.camera_model import CameraModel
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.errors import InputError

_REQUIRED_KEYS = ("image_width", "image_height", "projection_matrix")
_LENS_KEYS = ("camera_matrix", "distortion_model", "distortion_coefficients", "rectification_matrix")
_KEYS = (*_REQUIRED_KEYS, *_LENS_KEYS, "camera_name", "camera_model", "binning_x", "binning_y", "roi")
_ROI_KEYS = ("x_offset", "y_offset", "width", "height")


def read_camera_yaml(path: Path) -> CameraModel:
    document = read_yaml(path)
    try:
        return _camera_model(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _camera_model(document: Any) -> CameraModel:
    _check_keys(document, _KEYS, "a calibration")
    for key in _REQUIRED_KEYS:
        if key not in document:
            raise InputError(f"{key} is missing; ROS's camera_calibration writes it")
    projection = _numbers(document, "projection_matrix", 12).reshape(3, 4)
    distortion = _numbers(document, "distortion_coefficients")
    rotation = _numbers(document, "rectification_matrix", 9).reshape(3, 3)
    intrinsics = _numbers(document, "camera_matrix", 9).reshape(3, 3)
    # Foxy's camera_calibration wrote the model under another key.
    model = str(document.get("distortion_model") or document.get("camera_model") or "").strip().lower()
    size_px = (_whole(document, "image_width"), _whole(document, "image_height"))
    roi = document.get("roi") or {}
    _check_keys(roi, (*_ROI_KEYS, "do_rectify"), "roi")
    left, top, width, height = (_whole(roi, key) for key in _ROI_KEYS)
    binning = (_whole(document, "binning_x"), _whole(document, "binning_y"))
    full = CameraModel(size_px, projection, intrinsics, rotation, distortion, model)
    return full.delivered(binning, (left, top, width, height))


def _check_keys(mapping: Any, known: tuple[str, ...], what: str) -> None:
    if not isinstance(mapping, dict):
        raise InputError(f"{what} should hold keys such as {known[0]}")
    for key in mapping:
        if key not in known:
            nearest = get_close_matches(str(key), known, n=1, cutoff=0)[0]
            raise InputError(f"unknown key {key!r}; the nearest known one is {nearest}")


def _numbers(document: dict[str, Any], key: str, count: int | None = None) -> Floats:
    """A matrix's `data`, or a plain list. Zeros where the key is absent, as in an unfilled CameraInfo."""
    entry = document.get(key, [0.0] * (count or 0))
    values = entry.get("data") if isinstance(entry, dict) else entry
    if not isinstance(values, list) or (count and len(values) != count):
        raise InputError(f"{key} needs a list of {count or 'its'} numbers under data")
    return np.array([_number(value, key) for value in values], float)


def _number(value: Any, key: str) -> float:
    try:
        number = float(value) if not isinstance(value, bool) else np.nan
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if not np.isfinite(number):
        shown = repr(value) if isinstance(value, str | float | None) else f"a {type(value).__name__}"
        raise InputError(f"{key} holds {shown} where a number belongs")
    return number


def _whole(mapping: dict[str, Any], key: str) -> int:
    number = _number(mapping.get(key, 0), key)
    if number < 0 or not number.is_integer():
        raise InputError(f"{key} must be a whole number, not {number:g}")
    return int(number)
