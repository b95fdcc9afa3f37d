"""EuRoC's `sensor.yaml`, one for each camera. `T_BS` places the camera on the body that carries both."""

from typing import Any, NamedTuple

from stereo_ranging.conversions.camera_files.kalibr import listed_lens, resolution_px, shared_size_px
from stereo_ranging.conversions.camera_files.lenses import CameraPair, Lens, rectified_pair
from stereo_ranging.conversions.camera_files.values import pose
from stereo_ranging.core.geometry import Transform

POSE_KEY = "T_BS"


class EurocCamera(NamedTuple):
    lens: Lens
    size_px: tuple[int, int]
    body_from_camera: Transform


def euroc_camera(document: dict[str, Any]) -> EurocCamera:
    lens = listed_lens(document, "distortion_coefficients")
    return EurocCamera(lens, resolution_px(document), pose(document, POSE_KEY))


def euroc_pair(left: EurocCamera, right: EurocCamera) -> CameraPair:
    right_from_left = right.body_from_camera.inverse() @ left.body_from_camera
    return rectified_pair(left.lens, right.lens, right_from_left, shared_size_px(left.size_px, right.size_px))
