"""Recognises a stereo camera's calibration by its contents, and finds the second file where it takes two."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from stereo_ranging.conversions.camera_files import opencv
from stereo_ranging.conversions.camera_files.kalibr import kalibr_pair
from stereo_ranging.conversions.camera_files.lenses import UNKNOWN_SIZE, CameraPair
from stereo_ranging.conversions.camera_files.ros import ros_camera
from stereo_ranging.conversions.camera_model import CameraModel
from stereo_ranging.core.paths import user_path
from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters

FORMS = "ROS's left.yaml and right.yaml, Kalibr's camchain, or OpenCV's intrinsics and extrinsics"
_SUFFIXES = (".yaml", ".yml", ".xml")
_MAX_FILES_LOOKED_AT = 50
Read = TypeVar("Read")


def given_cameras(camera: CameraParameters) -> CameraPair | None:
    """Those of `camera.calibration_file`, which is one of the files or their folder."""
    if not camera.calibration_file:
        return None
    path = user_path(camera.calibration_file)
    if not path.is_dir():
        return _read(path)
    if found := cameras_in(path):
        return found
    raise InputError(f"{path} holds no camera calibration: none of {FORMS}")


def cameras_in(folder: Path) -> CameraPair | None:
    for name in ("left.yaml", "left.yml", "left/left.yaml", "right.yaml", "right.yml"):
        if (folder / name).is_file():
            return _read(folder / name)
    found = _files_with(folder, "cam0", opencv.INTRINSICS_KEY)
    if len(found) > 1:
        names = ", ".join(path.name for path in found)
        raise InputError(f"{folder} holds several calibrations: {names}; choose with --camera-calibration")
    return _read(found[0]) if found else None


def models_for(cameras: CameraPair, size_px: tuple[int, int]) -> tuple[CameraModel, CameraModel]:
    """At the images' size, where the file states none, or a video has lost an odd last row or column."""
    stated_px = cameras.left.size_px
    if stated_px == UNKNOWN_SIZE or size_px == (stated_px[0] & ~1, stated_px[1] & ~1):
        return replace(cameras.left, size_px=size_px), replace(cameras.right, size_px=size_px)
    return cameras.left, cameras.right


def is_side_by_side(size_px: tuple[int, int], camera: CameraModel) -> bool:
    """Whether an image of this size is twice as wide as one camera's would be."""
    width_px, height_px = camera.size_px if any(camera.size_px) else 2 * camera.intrinsics[:2, 2]
    return bool(size_px[0] * height_px > 1.6 * size_px[1] * width_px > 0)


def _read(path: Path) -> CameraPair:
    return _recognised(path)._replace(path=path)


def _recognised(path: Path) -> CameraPair:
    document = _document(path)
    if "cam0" in document:
        return _parsed(kalibr_pair, document, path)
    for own, other in (
        (opencv.INTRINSICS_KEY, opencv.EXTRINSICS_KEY),
        (opencv.EXTRINSICS_KEY, opencv.INTRINSICS_KEY),
    ):
        if own in document:
            partners = [] if other in document else _files_with(path.parent, other)
            return _parsed(
                opencv.opencv_pair,
                _document(partners[0]) | document if len(partners) == 1 else document,
                path,
            )
    if document.get("format") == "stereo_ranging calibration":
        raise InputError(f"{path} holds learnt offsets, not a camera calibration; give it as --calibration")
    if not any(side in path.name for side in ("left", "right")):
        raise InputError(f"{path} is no stereo camera's calibration: none of {FORMS}")
    left, right = (
        _parsed(ros_camera, _document(file), file)
        for file in (_of_side(path, "left"), _of_side(path, "right"))
    )
    return CameraPair(left, right)


def _of_side(path: Path, side: str) -> Path:
    other = "right" if side == "left" else "left"
    folder = path.parent.with_name(side) if path.parent.name == other else path.parent
    for file in (path.with_name(path.name.replace(other, side)), folder / path.name.replace(other, side)):
        if file.is_file():
            return file
    raise InputError(f"the calibration {file} is missing; ROS's camera_calibration writes it")


def _files_with(folder: Path, *keys: str) -> list[Path]:
    found = []
    for path in sorted(path for path in folder.iterdir() if path.suffix in _SUFFIXES)[:_MAX_FILES_LOOKED_AT]:
        with suppress(InputError):
            found += [path] if _document(path).keys() & keys else []
    return found


def _document(path: Path) -> dict[str, Any]:
    document = opencv.read_opencv_xml(path) if path.suffix == ".xml" else read_yaml(path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: a calibration should hold keys such as image_width")
    return opencv.with_usual_names(document)


def _parsed(parse: Callable[[dict[str, Any]], Read], document: dict[str, Any], path: Path) -> Read:
    try:
        return parse(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
