"""Two lenses and the pose between them, and the rectification that follows from these."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.conversions.camera_model import CameraModel
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.errors import InputError

UNKNOWN_SIZE = (0, 0)


class Lens(NamedTuple):
    intrinsics: Floats
    distortion: Floats
    distortion_model: str


class CameraPair(NamedTuple):
    left: CameraModel
    right: CameraModel
    is_rectified_by_us: bool = False
    """The file holds no rectification, so the images that it describes cannot have had this one."""
    topics: tuple[str, str] = ("", "")
    path: Path = Path()


def rectified_pair(
    left: Lens, right: Lens, right_from_left: Transform, size_px: tuple[int, int]
) -> CameraPair:
    """The rectified cameras keep the lenses' mean focal length, and so the detail that far objects need."""
    rotation, translation_m = right_from_left.rotation, right_from_left.translation_m
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-2):
        raise InputError("the rotation between the two cameras is not a rotation matrix")
    if abs(translation_m[0]) <= abs(translation_m[1:]).max():
        raise InputError(f"the cameras must stand side by side, but lie {translation_m.tolist()} m apart")
    eye = np.eye(3)
    rotations = cv2.stereoRectify(
        eye, np.zeros(5), eye, np.zeros(5), (2, 2), rotation, translation_m[:, None]
    )[:2]
    shared = (left.intrinsics + right.intrinsics) / 2
    shared[0, 1] = 0
    shifts_m = 0.0, (rotations[1] @ translation_m)[0]
    first, second = (
        CameraModel(size_px, np.c_[shared, (shared[0, 0] * shift_m, 0, 0)], lens[0], turn, *lens[1:])
        for lens, turn, shift_m in zip((left, right), rotations, shifts_m, strict=True)
    )
    return CameraPair(first, second, is_rectified_by_us=True)
