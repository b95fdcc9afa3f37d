"""A ZED's factory file, `SN<serial number>.conf`. It describes the raw images at each resolution."""

import configparser
from pathlib import Path
from typing import Any

import numpy as np

from stereo_ranging.conversions.camera_files.lenses import CameraPair, Lens, camera_matrix, rectified_pair
from stereo_ranging.conversions.camera_files.values import number
from stereo_ranging.conversions.camera_model import FISHEYE, PINHOLE
from stereo_ranging.core.geometry import Transform, rotation_by
from stereo_ranging.core.text_files import read_text
from stereo_ranging.errors import InputError

STEREO_SECTION = "STEREO"
_SIZES_PX = {
    "VGA": (672, 376),
    "SVGA": (960, 600),
    "HD": (1280, 720),
    "FHD": (1920, 1080),
    "FHD1200": (1920, 1200),
    "2K": (2208, 1242),
    "QHDPLUS": (3200, 1800),
    "4K": (3840, 2160),
}
_PINHOLE_KEYS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
_FISHEYE_KEYS = ("k1", "k2", "k3", "k4")
_MM_PER_M = 1000


def read_zed_conf(path: Path) -> dict[str, Any]:
    """Sections in capitals and keys in small letters. Some locales write the file with decimal commas."""
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#", ";"))
    try:
        parser.read_file((line.strip() for line in read_text(path).split("\n")), path.name)
    except configparser.Error as error:
        raise InputError(f"{path} is not a ZED's factory file: {' '.join(str(error).split())}") from error
    return {
        name.strip().upper(): {key: value.replace(",", ".") for key, value in parser[name].items()}
        for name in parser.sections()
    }


def zed_pair(document: dict[str, Any]) -> CameraPair:
    pairs = [
        _pair_at(document, resolution) for resolution in _SIZES_PX if f"LEFT_CAM_{resolution}" in document
    ]
    if not pairs:
        raise InputError(f"no section such as [LEFT_CAM_HD] is there, for any of {', '.join(_SIZES_PX)}")
    return pairs[0]._replace(resolutions={pair.left.size_px: (pair.left, pair.right) for pair in pairs})


def _pair_at(document: dict[str, Any], resolution: str) -> CameraPair:
    def stereo(key: str) -> float:
        """A file gives a key for each resolution, or once for all. Old files lack all but CV."""
        present = [name.upper() for name in document[STEREO_SECTION] if name.upper().startswith(key)]
        own = f"{key}_{resolution}"
        is_shared = key in present and own not in present
        return _value(document, STEREO_SECTION, key if is_shared else own) if present or key == "CV" else 0.0

    # CV, the convergence, is the turn about the y axis.
    rotation = rotation_by(np.array([stereo("RX"), stereo("CV"), stereo("RZ")]))
    baseline_mm = _value(document, STEREO_SECTION, "Baseline")
    translation_m = np.array([-baseline_mm, stereo("TY"), stereo("TZ")]) / _MM_PER_M
    left, right = (_lens(document, side, resolution) for side in ("LEFT", "RIGHT"))
    return rectified_pair(left, right, Transform(rotation, translation_m), _SIZES_PX[resolution])


def _lens(document: dict[str, Any], side: str, resolution: str) -> Lens:
    camera, finer = f"{side}_CAM_{resolution}", f"{side}_DISTO"
    intrinsics = camera_matrix(*(_value(document, camera, key) for key in ("fx", "fy", "cx", "cy")))
    # Newer files add a finer model of the lens, which serves all resolutions and which the ZED SDK prefers.
    has_finer = any(_value(document, finer, key, 0.0) for key in _PINHOLE_KEYS)
    section = finer if has_finer else camera
    is_fisheye = "k4" in document[section] and "p1" not in document[section]
    keys, model = (_FISHEYE_KEYS, FISHEYE) if is_fisheye else (_PINHOLE_KEYS, PINHOLE)
    return Lens(intrinsics, np.array([_value(document, section, key, 0.0) for key in keys]), model)


def _value(document: dict[str, Any], section: str, key: str, default: float | None = None) -> float:
    value = document.get(section, {}).get(key.lower(), default)
    if value is None:
        raise InputError(f"{key} is missing from [{section}]")
    return number(value, f"{key} of [{section}]")
