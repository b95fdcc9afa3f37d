"""Recognises a stereo camera's calibration by its contents, and finds the second file where it takes two."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from stereo_ranging.conversions.camera_files import euroc, kalibr, opencv, zed
from stereo_ranging.conversions.camera_files.lenses import UNKNOWN_SIZE, CameraPair
from stereo_ranging.conversions.camera_files.ros import ros_camera
from stereo_ranging.conversions.camera_model import CameraModel, size_text
from stereo_ranging.core.paths import user_path
from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters

FORMS = (
    "ROS's left.yaml and right.yaml, Kalibr's camchain, OpenCV's intrinsics and extrinsics, "
    "EuRoC's sensor.yaml, or a ZED's SN*.conf"
)
_READERS: dict[str, Callable[[Path], Any]] = {
    ".yaml": read_yaml,
    ".yml": read_yaml,
    ".xml": opencv.read_opencv_xml,
    ".conf": zed.read_zed_conf,
}
_ROS_FILES = ("left.yaml", "left.yml", "left/left.yaml", "right.yaml", "right.yml")
_EUROC_FILES = ("cam0/sensor.yaml", "mav0/cam0/sensor.yaml", "left/sensor.yaml")
_SIDE_WORDS = (("left", "right"), ("Left", "Right"), ("cam0", "cam1"))
_MAX_FILES_LOOKED_AT = 50
_MIN_SIDE_BY_SIDE_WIDENING = 1.6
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
    found = (
        _first_of(folder, _ROS_FILES)
        or _files_with(folder, kalibr.LEFT_KEY, opencv.INTRINSICS_KEY, zed.STEREO_SECTION)
        or _first_of(folder, _EUROC_FILES)
    )
    if len(found) > 1:
        names = ", ".join(path.name for path in found)
        raise InputError(f"{folder} holds several calibrations: {names}; choose with --camera-calibration")
    return _read(found[0]) if found else None


def _first_of(folder: Path, names: tuple[str, ...]) -> list[Path]:
    return [folder / name for name in names if (folder / name).is_file()][:1]


def models_for(cameras: CameraPair, size_px: tuple[int, int]) -> tuple[CameraModel, CameraModel]:
    """At the images' size, where the file has several or none, or a video has lost an odd row or column."""
    if size_px in cameras.resolutions:
        return cameras.resolutions[size_px]
    if cameras.resolutions:
        raise InputError(
            f"the images are {size_text(size_px)}, but {cameras.path} is for "
            f"{', '.join(map(size_text, cameras.resolutions))}; record at one of these sizes"
        )
    width_px, height_px = cameras.left.size_px
    even_size_px = width_px - width_px % 2, height_px - height_px % 2
    if cameras.left.size_px == UNKNOWN_SIZE or size_px == even_size_px:
        return replace(cameras.left, size_px=size_px), replace(cameras.right, size_px=size_px)
    return cameras.left, cameras.right


def is_side_by_side(size_px: tuple[int, int], camera: CameraModel) -> bool:
    """Whether an image of this size is twice as wide as one camera's would be."""
    (_, _, cx_px), (_, _, cy_px), _ = camera.intrinsics
    one_width_px, one_height_px = camera.size_px if any(camera.size_px) else (2 * cx_px, 2 * cy_px)
    width_px, height_px = size_px
    return bool(width_px * one_height_px > _MIN_SIDE_BY_SIDE_WIDENING * height_px * one_width_px > 0)


def _read(path: Path) -> CameraPair:
    return _recognised(path)._replace(path=path)


def _recognised(path: Path) -> CameraPair:
    document = _document(path)
    if kalibr.LEFT_KEY in document:
        return _parsed(kalibr.kalibr_pair, document, path)
    if zed.STEREO_SECTION in document:
        return _parsed(zed.zed_pair, document, path)
    if euroc.POSE_KEY in document:
        files = _left_and_right(path)
        cameras = [_parsed(euroc.euroc_camera, _document(file), file) for file in files]
        return _parsed(lambda _: euroc.euroc_pair(*cameras), document, path)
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
    left, right = (_parsed(ros_camera, _document(file), file) for file in _left_and_right(path))
    return CameraPair(left, right)


def _left_and_right(path: Path) -> tuple[Path, Path]:
    """From either one. The side is in the file's name, or is its folder's name, or both."""
    folder = path.absolute().parent
    sought = []
    for left, right in _SIDE_WORDS:
        for own, other in ((left, right), (right, left)):
            folders = [folder] * (own in path.name) + (
                [folder.with_name(other)] if folder.name == own else []
            )
            for partner in (each / path.name.replace(own, other) for each in folders):
                if partner.is_file():
                    return (path, partner) if own == left else (partner, path)
                sought.append(partner)
    if not sought:
        raise InputError(f"{path} describes one camera; keep the two files in folders named cam0 and cam1")
    raise InputError(f"the calibration {sought[-1]} is missing; each of the two cameras needs its file")


def _files_with(folder: Path, *keys: str) -> list[Path]:
    found = []
    readable = sorted(path for path in folder.iterdir() if path.suffix.lower() in _READERS)
    for path in readable[:_MAX_FILES_LOOKED_AT]:
        with suppress(InputError):
            found += [path] if _document(path).keys() & keys else []
    return found


def _document(path: Path) -> dict[str, Any]:
    document = _READERS.get(path.suffix.lower(), read_yaml)(path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: a calibration should hold keys such as image_width")
    return opencv.with_usual_names(document)


def _parsed(parse: Callable[[dict[str, Any]], Read], document: dict[str, Any], path: Path) -> Read:
    try:
        return parse(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
