"""Kalibr's camchain. `cam0` is the left camera and `cam1` the right."""

from typing import Any

import numpy as np

from stereo_ranging.conversions.camera_files.lenses import CameraPair, Lens, rectified_pair
from stereo_ranging.conversions.camera_files.values import numbers, require
from stereo_ranging.core.geometry import Transform
from stereo_ranging.errors import InputError

_DISTORTION_MODELS = {
    "radtan": "plumb_bob",
    "none": "plumb_bob",
    "equidistant": "equidistant",
    "equi": "equidistant",
}


def kalibr_pair(document: dict[str, Any]) -> CameraPair:
    require(document, "cam0", "cam1")
    left, right = document["cam0"], document["cam1"]
    lenses = _lens(left), _lens(right)
    require(right, "T_cn_cnm1")
    pose = numbers(right, "T_cn_cnm1", 16).reshape(4, 4)
    sizes_px = [numbers(camera, "resolution", 2).astype(int).tolist() for camera in (left, right)]
    if sizes_px[0] != sizes_px[1]:
        raise InputError(f"the resolution of cam0 is {sizes_px[0]} and that of cam1 {sizes_px[1]}")
    pair = rectified_pair(*lenses, Transform(pose[:3, :3], pose[:3, 3]), (sizes_px[0][0], sizes_px[0][1]))
    return pair._replace(topics=(str(left.get("rostopic", "")), str(right.get("rostopic", ""))))


def _lens(camera: Any) -> Lens:
    require(camera, "intrinsics", "resolution")
    projection, distortion = (str(camera.get(f"{part}_model", "")) for part in ("camera", "distortion"))
    if projection != "pinhole" or distortion not in _DISTORTION_MODELS:
        raise InputError(
            f"the model {projection}-{distortion} is not read; calibrate as pinhole-radtan or pinhole-equi"
        )
    fx, fy, cx, cy = numbers(camera, "intrinsics", 4)
    intrinsics = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    return Lens(intrinsics, numbers(camera, "distortion_coeffs"), _DISTORTION_MODELS[distortion])
