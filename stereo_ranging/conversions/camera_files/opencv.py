"""What programs save after OpenCV's `stereoCalibrate`, in one file or two. They seldom state a size."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from stereo_ranging.conversions.camera_files.lenses import UNKNOWN_SIZE, CameraPair, Lens, rectified_pair
from stereo_ranging.conversions.camera_files.values import numbers, require, whole
from stereo_ranging.conversions.camera_model import CameraModel, usual_model_name
from stereo_ranging.conversions.transposed import is_transposed, untransposed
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
    return {entry.tag: _xml_value(entry) for entry in root}


def _xml_value(entry: ElementTree.Element) -> str | list[str]:
    """A matrix keeps its numbers in `data`. A vector such as a Vec3d has them as its own text."""
    data = entry.find("data")
    text = " ".join((entry if data is None else data).itertext()).strip()
    is_one_value = data is None and (text.startswith('"') or len(text.split()) < 2)
    return text.strip('"') if is_one_value else text.split()


def opencv_pair(document: dict[str, Any]) -> CameraPair:
    require(document, "M1", "D1", "M2", "D2", "R", "T")
    size_px = UNKNOWN_SIZE
    if "image_width" in document:
        size_px = whole(document, "image_width"), whole(document, "image_height")
    if document.keys() >= {"R1", "R2", "P1", "P2"}:
        return CameraPair(
            _rectified_camera(document, "1", size_px), _rectified_camera(document, "2", size_px)
        )
    pose = Transform(numbers(document, "R", 9).reshape(3, 3), numbers(document, "T", 3))
    return rectified_pair(_lens(document, "1"), _lens(document, "2"), pose, size_px, may_be_transposed=True)


def _lens(document: dict[str, Any], side: str) -> Lens:
    written = numbers(document, f"M{side}", 9).reshape(3, 3)
    model = usual_model_name(document.get("distortion_model"))
    return Lens(untransposed(written), numbers(document, f"D{side}"), model, is_transposed(written))


def _rectified_camera(document: dict[str, Any], side: str, size_px: tuple[int, int]) -> CameraModel:
    return CameraModel.as_written(
        size_px,
        numbers(document, f"P{side}", 12),
        numbers(document, f"M{side}", 9),
        numbers(document, f"R{side}", 9),
        numbers(document, f"D{side}"),
        document.get("distortion_model", ""),
    )
