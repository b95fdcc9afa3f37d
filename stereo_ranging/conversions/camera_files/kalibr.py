"""Kalibr's camchain. `cam0` is the left camera and `cam1` the right."""

from typing import Any

from stereo_ranging.conversions.camera_files.lenses import CameraPair, Lens, camera_matrix, rectified_pair
from stereo_ranging.conversions.camera_files.values import numbers, pose, require
from stereo_ranging.conversions.camera_model import FISHEYE, PINHOLE, size_text, usual_model_name
from stereo_ranging.errors import InputError

LEFT_KEY, RIGHT_KEY = "cam0", "cam1"


def kalibr_pair(document: dict[str, Any]) -> CameraPair:
    require(document, LEFT_KEY, RIGHT_KEY)
    left, right = document[LEFT_KEY], document[RIGHT_KEY]
    left_lens, right_lens = (listed_lens(camera, "distortion_coeffs") for camera in (left, right))
    size_px = shared_size_px(resolution_px(left), resolution_px(right))
    pair = rectified_pair(left_lens, right_lens, pose(right, "T_cn_cnm1"), size_px)
    return pair._replace(topics=(str(left.get("rostopic", "")), str(right.get("rostopic", ""))))


def listed_lens(camera: Any, distortion_key: str) -> Lens:
    """From `intrinsics` as a list of fx, fy, cx and cy, which EuRoC's files have too."""
    require(camera, "intrinsics", "camera_model", "distortion_model")
    projection, distortion = (str(camera[f"{part}_model"] or "") for part in ("camera", "distortion"))
    model = usual_model_name(distortion)
    if projection.strip().lower() != "pinhole" or model not in (PINHOLE, FISHEYE):
        raise InputError(
            f"the model {projection}-{distortion} is not read; calibrate as pinhole-radtan or pinhole-equi"
        )
    if distortion.strip().lower() != "none":
        require(camera, distortion_key)
    return Lens(camera_matrix(*numbers(camera, "intrinsics", 4)), numbers(camera, distortion_key), model)


def resolution_px(camera: dict[str, Any]) -> tuple[int, int]:
    require(camera, "resolution")
    width_px, height_px = numbers(camera, "resolution", 2)
    return int(width_px), int(height_px)


def shared_size_px(left_px: tuple[int, int], right_px: tuple[int, int]) -> tuple[int, int]:
    if left_px != right_px:
        raise InputError(
            f"the resolution of cam0 is {size_text(left_px)} and that of cam1 {size_text(right_px)}"
        )
    return left_px
