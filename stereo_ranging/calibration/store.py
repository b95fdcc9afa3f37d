"""Learnt offsets on disk: versioned, written atomically, and tied to the rig that they were learnt on."""

from __future__ import annotations

import fcntl
import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from stereo_ranging.core.offsets import CalibrationStatus, Misalignment, OffsetEstimate
from stereo_ranging.core.paths import user_path
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.text_files import read_text
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

_FORMAT = "stereo_ranging calibration"
_VERSION = 2
_KNOWN_VERSIONS = (1, 2)
"""Version 2 adds the misalignment."""
_MAX_MISALIGNMENT = 0.1
_KEYS = ("vertical", "template", "bm", "sgm")
_MAX_PX = 16.0
_RIG_TOLERANCE = 1e-6
"""Relative. It forgives rounding on the way through a message or a text file, but no new calibration."""
_CAMERA_KEYS = re.compile(r"^\s*(cam0|projection_matrix|[MKP]1):|<opencv_storage>", re.MULTILINE)
_MEND = "it is left as it is: move it away, or set calibration.file to another"


class Calibration(NamedTuple):
    """What one run reads from the file, or writes to it. None is a missing entry."""

    vertical: OffsetEstimate | None = None
    disparity: OffsetEstimate | None = None
    misalignment: Misalignment | None = None


class CalibrationFile:
    """The only code that loads or saves calibration. With an empty path it does neither."""

    def __init__(self, path: Path | str, method: str) -> None:
        """Each stereo method has a disparity offset of its own in the file."""
        self._path, self._method = path, method

    @classmethod
    def of(cls, parameters: Parameters) -> CalibrationFile:
        return cls(parameters.calibration.file, parameters.stereo.method)

    def load(self, rig: StereoRig, must_exist: bool = False) -> Calibration:
        """A file that is yet to be written gives a warning and no entries, unless it `must_exist`."""
        if not self._path:
            return Calibration()
        path = user_path(self._path)
        with suppress(OSError):  # Reading names the cause.
            if not must_exist and path.parent.is_dir() and not path.exists():
                logging.getLogger(__name__).warning("no calibration in %s yet; starting uncalibrated", path)
                return Calibration()
        saved, misalignment = _read(path, rig)
        return Calibration(saved.get("vertical"), saved.get(self._method), misalignment)

    def save(self, rig: StereoRig, calibration: Calibration) -> None:
        """Merges the calibrated entries into the file. A damaged file, or another rig's, is refused."""
        entries = {"vertical": calibration.vertical, self._method: calibration.disparity}
        learnt = {
            key: one for key, one in entries.items() if one and one.status is CalibrationStatus.CALIBRATED
        }
        if not (self._path and (learnt or calibration.misalignment)):
            return
        path = Path(os.path.realpath(user_path(self._path)))
        try:
            with _locked(path.parent) as folder:
                saved, misalignment = _read(path, rig) if path.exists() else ({}, None)
                _replace(path, _document(rig, saved | learnt, calibration.misalignment or misalignment))
                os.fsync(folder)
        except OSError as error:
            raise InputError(f"cannot save the calibration to {path}: {error.strerror}") from error


@contextmanager
def _locked(folder: Path) -> Iterator[int]:
    """The folder carries the lock, as the file itself is replaced."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield descriptor
    finally:
        os.close(descriptor)


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _document(
    rig: StereoRig, estimates: Mapping[str, OffsetEstimate], misalignment: Misalignment | None
) -> str:
    offsets = {key: {"offset_px": one.offset_px, "sigma_px": one.sigma_px} for key, one in estimates.items()}
    document = {"format": _FORMAT, "version": _VERSION, "rig": rig.optics, "offsets": offsets}
    if misalignment:
        document["misalignment"] = misalignment._asdict()
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _read(path: Path, rig: StereoRig) -> tuple[dict[str, OffsetEstimate], Misalignment | None]:
    try:
        text = read_text(path)
        if _CAMERA_KEYS.search(text):
            raise InputError(
                f"{path} is a camera calibration, but --calibration and calibration.file take learnt "
                "offsets; give it as --camera-calibration or camera.calibration_file"
            )
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise InputError(f"{path} is not a saved calibration; {_MEND}")
        if _number(document, "version", "the file") not in _KNOWN_VERSIONS:
            raise InputError(
                f"{path} is of version {document['version']!r}, and the newest known is {_VERSION}; {_MEND}"
            )
        for name, value in rig.optics.items():
            if not isclose(saved := _number(document["rig"], name, "rig"), value, rel_tol=_RIG_TOLERANCE):
                raise InputError(
                    f"{path} is of another rig: its {name} is {saved:.8g}, not {value:.8g}; {_MEND}"
                )
        offsets = {key: _estimate(key, entry) for key, entry in document["offsets"].items()}
        return offsets, _misalignment(document["misalignment"]) if "misalignment" in document else None
    except KeyError as error:
        raise InputError(f"{path} is damaged (it lacks {error}); {_MEND}") from error
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}); {_MEND}") from error


def _estimate(key: str, entry: Any) -> OffsetEstimate:
    if key not in _KEYS:
        raise ValueError(f"{key!r} is none of {', '.join(_KEYS)}")
    offset_px, sigma_px = (_number(entry, name, key) for name in ("offset_px", "sigma_px"))
    if not (abs(offset_px) <= _MAX_PX and 0 < sigma_px <= _MAX_PX):
        raise ValueError(f"the {key} offset is {offset_px} px with a sigma of {sigma_px} px")
    return OffsetEstimate(offset_px, sigma_px, CalibrationStatus.CALIBRATED, progress=1.0)


def _misalignment(entry: Any) -> Misalignment:
    misalignment = Misalignment(*(_number(entry, name, "misalignment") for name in Misalignment._fields))
    for name, value in misalignment._asdict().items():
        if not abs(value) <= _MAX_MISALIGNMENT:
            raise ValueError(f"the misalignment's {name} is {value}")
    return misalignment


def _number(entry: Any, name: str, owner: str) -> float:
    value = entry[name]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{name} of {owner} is {value!r}, which is not a number")
    return float(value)
