"""Two lenses and the pose between them, and the rectification that follows from these."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.conversions.camera_model import CameraModel, is_rotation
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.errors import InputError

UNKNOWN_SIZE = (0, 0)


class Lens(NamedTuple):
    intrinsics: Floats
    distortion: Floats
    distortion_model: str
    was_transposed: bool = False


class CameraPair(NamedTuple):
    left: CameraModel
    right: CameraModel
    is_rectified_by_us: bool = False
    """The file holds no rectification, so the images that it describes cannot have had this one."""
    topics: tuple[str, str] = ("", "")
    path: Path = Path()
    resolutions: Mapping[tuple[int, int], tuple[CameraModel, CameraModel]] = MappingProxyType({})
    """Both cameras by the image's size, where the file lists the sizes that it serves."""


def camera_matrix(fx_px: float, fy_px: float, cx_px: float, cy_px: float) -> Floats:
    return np.array([[fx_px, 0, cx_px], [0, fy_px, cy_px], [0, 0, 1]])


def rectified_pair(
    left: Lens,
    right: Lens,
    right_from_left: Transform,
    size_px: tuple[int, int],
    may_be_transposed: bool = False,
) -> CameraPair:
    """The rectified cameras keep the lenses' mean focal length, and so the detail that far objects need.

    `may_be_transposed` is for a file that keeps the rotation by itself, where nothing shows its order.
    """
    rotation, translation_m = right_from_left.rotation, right_from_left.translation_m
    if not is_rotation(rotation):
        raise InputError("the rotation between the two cameras is not a rotation matrix")
    across_m, down_m, ahead_m = abs(translation_m)
    if across_m <= max(down_m, ahead_m):
        raise InputError(f"the cameras must stand side by side, but lie {translation_m.tolist()} m apart")
    left_turn, right_turn = _rectifying_rotations(rotation, translation_m)
    left_other, right_other = (
        _rectifying_rotations(rotation.T, translation_m) if may_be_transposed else (None, None)
    )
    (fx_px, _, cx_px), (_, fy_px, cy_px), _ = (left.intrinsics + right.intrinsics) / 2
    right_shift_m, _, _ = right_turn @ translation_m

    def camera(lens: Lens, turn: Floats, turn_if_transposed: Floats | None, shift_m: float) -> CameraModel:
        projection = np.c_[camera_matrix(fx_px, fy_px, cx_px, cy_px), (fx_px * shift_m, 0, 0)]
        return CameraModel(
            size_px,
            projection,
            lens.intrinsics,
            turn,
            lens.distortion,
            lens.distortion_model,
            lens.was_transposed,
            turn_if_transposed,
        )

    return CameraPair(
        camera(left, left_turn, left_other, 0.0),
        camera(right, right_turn, right_other, right_shift_m),
        is_rectified_by_us=True,
    )


def _rectifying_rotations(rotation: Floats, translation_m: Floats) -> tuple[Floats, Floats]:
    """They do not depend on the lenses or the image's size."""
    any_lens, any_size_px = (np.eye(3), np.zeros(5)), (2, 2)
    left, right, *_ = cv2.stereoRectify(
        *any_lens, *any_lens, any_size_px, rotation.copy(), translation_m.reshape(3, 1).copy()
    )
    return left, right
