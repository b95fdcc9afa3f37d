"""One camera's calibration file, as ROS's `camera_calibration` writes it."""

from __future__ import annotations

from difflib import get_close_matches
from typing import Any

from stereo_ranging.conversions.camera_files.values import numbers, whole
from stereo_ranging.conversions.camera_model import CameraModel
from stereo_ranging.errors import InputError

_REQUIRED_KEYS = ("image_width", "image_height", "projection_matrix")
_LENS_KEYS = ("camera_matrix", "distortion_model", "distortion_coefficients", "rectification_matrix")
_KEYS = (*_REQUIRED_KEYS, *_LENS_KEYS, "camera_name", "camera_model", "binning_x", "binning_y", "roi")
_TYPING_ERROR_SIMILARITY = 0.88
_ROI_KEYS = ("x_offset", "y_offset", "width", "height")


def ros_camera(document: Any) -> CameraModel:
    _check_keys(document, _KEYS, "a calibration")
    for key in _REQUIRED_KEYS:
        if key not in document:
            raise InputError(f"{key} is missing; ROS's camera_calibration writes it")
    projection = numbers(document, "projection_matrix", 12)
    distortion = numbers(document, "distortion_coefficients")
    rotation = numbers(document, "rectification_matrix", 9)
    intrinsics = numbers(document, "camera_matrix", 9)
    # Foxy's camera_calibration wrote the model under another key.
    model = str(document.get("distortion_model") or document.get("camera_model") or "")
    size_px = (whole(document, "image_width"), whole(document, "image_height"))
    roi = document.get("roi") or {}
    _check_keys(roi, (*_ROI_KEYS, "do_rectify"), "roi")
    left, top, width, height = (whole(roi, key) for key in _ROI_KEYS)
    binning = (whole(document, "binning_x"), whole(document, "binning_y"))
    full = CameraModel.as_written(size_px, projection, intrinsics, rotation, distortion, model)
    return full.delivered(binning, (left, top, width, height))


def _check_keys(mapping: Any, known: tuple[str, ...], what: str) -> None:
    if not isinstance(mapping, dict):
        raise InputError(f"{what} should hold keys such as {known[0]}")
    missing = [key for key in known if key not in mapping]
    for key in mapping:
        # Other programs add keys of their own. Only one that is nearly a missing key is a typing error.
        nearest = get_close_matches(str(key), missing, n=1, cutoff=_TYPING_ERROR_SIMILARITY)
        if key not in known and nearest:
            raise InputError(f"unknown key {key!r}; the nearest known one is {nearest[0]}")
