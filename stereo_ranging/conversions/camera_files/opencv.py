"""What programs save after OpenCV's `stereoCalibrate`, in one file or two. They seldom state a size."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from stereo_ranging.conversions.camera_files.lenses import UNKNOWN_SIZE, CameraPair, Lens, rectified_pair
from stereo_ranging.conversions.camera_files.values import numbers, require, whole
from stereo_ranging.conversions.camera_model import CameraModel
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.text_files import read_text
from stereo_ranging.errors import InputError

_OTHER_NAMES = {
    f"{theirs}{side}": f"{ours}{side}"
    for theirs, ours in (("K", "M"), ("cameraMatrix", "M"), ("distCoeffs", "D"))
    for side in "12"
}
INTRINSICS_KEY, EXTRINSICS_KEY = "M1", "T"


def with_usual_names(document: dict[str, Any]) -> dict[str, Any]:
    return {_OTHER_NAMES.get(key, key): value for key, value in document.items()}


def read_opencv_xml(path: Path) -> dict[str, Any]:
    try:
        root = ElementTree.fromstring(read_text(path))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}") from error
    return {entry.tag: entry.findtext("data", "").split() or entry.text for entry in root}


def opencv_pair(document: dict[str, Any]) -> CameraPair:
    require(document, "M1", "D1", "M2", "D2", "R", "T")
    model = str(document.get("distortion_model", "plumb_bob")).strip()
    left, right = (
        Lens(numbers(document, f"M{side}", 9).reshape(3, 3), numbers(document, f"D{side}"), model)
        for side in "12"
    )
    size_px = UNKNOWN_SIZE
    if "image_width" in document:
        size_px = whole(document, "image_width"), whole(document, "image_height")
    if not document.keys() >= {"R1", "R2", "P1", "P2"}:
        pose = Transform(numbers(document, "R", 9).reshape(3, 3), numbers(document, "T", 3))
        return rectified_pair(left, right, pose, size_px)
    first, second = (
        CameraModel(
            size_px,
            numbers(document, f"P{side}", 12).reshape(3, 4),
            lens.intrinsics,
            numbers(document, f"R{side}", 9).reshape(3, 3),
            lens.distortion,
            lens.distortion_model,
        )
        for side, lens in (("1", left), ("2", right))
    )
    return CameraPair(first, second)
