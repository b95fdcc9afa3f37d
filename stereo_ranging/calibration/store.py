"""Learnt offsets on disk: versioned, written atomically, and tied to the rig that they were learnt on."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from stereo_ranging.core.offsets import CalibrationStatus, Misalignment, OffsetEstimate, RigDynamics
from stereo_ranging.core.paths import user_path
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.text_files import locked, read_text, replace_file
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

_FORMAT = "stereo_ranging calibration"
_VERSION = 3
"""Version 2 adds the misalignment, and version 3 the exposure gap."""
_PARTS: dict[str, tuple[Callable[..., Any], dict[str, float]]] = {
    "misalignment": (Misalignment, dict.fromkeys(Misalignment._fields, 0.1)),
    "exposure": (RigDynamics, {"gap_s": 0.5, "stamp_share": 5.0}),
}
"""The entries beside the offsets, with the limits of their numbers."""
_SAVED = CalibrationStatus.CALIBRATED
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
    dynamics: RigDynamics | None = None
    """Only its exposure gap is kept."""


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
        saved = _read(path, rig)
        return Calibration(*map(saved.get, ("vertical", self._method, "misalignment", "exposure")))

    def save(self, rig: StereoRig, calibration: Calibration) -> None:
        """Merges the calibrated entries into the file. A damaged file, or another rig's, is refused."""
        entries = zip(("vertical", self._method, "misalignment", "exposure"), calibration, strict=True)
        learnt = {key: one for key, one in entries if one and getattr(one, "status", _SAVED) is _SAVED}
        if not (self._path and learnt):
            return
        path = Path(os.path.realpath(user_path(self._path)))
        try:
            with locked(path.parent):
                replace_file(path, _document(rig, (_read(path, rig) if path.exists() else {}) | learnt))
        except OSError as error:
            raise InputError(f"cannot save the calibration to {path}: {error.strerror}") from error


def _document(rig: StereoRig, entries: Mapping[str, Any]) -> bytes:
    def fields(key: str, names: Sequence[str]) -> dict[str, float]:
        return {name: getattr(entries[key], name) for name in names}

    offsets = {key: fields(key, ("offset_px", "sigma_px")) for key in _KEYS if key in entries}
    document = {"format": _FORMAT, "version": _VERSION, "rig": rig.optics, "offsets": offsets}
    document |= {key: fields(key, list(limits)) for key, (_, limits) in _PARTS.items() if key in entries}
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def _read(path: Path, rig: StereoRig) -> dict[str, Any]:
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
        if _number(document, "version", "the file") not in range(1, _VERSION + 1):
            raise InputError(
                f"{path} is of version {document['version']!r}, and the newest known is {_VERSION}; {_MEND}"
            )
        for name, value in rig.optics.items():
            if not isclose(saved := _number(document["rig"], name, "rig"), value, rel_tol=_RIG_TOLERANCE):
                raise InputError(
                    f"{path} is of another rig: its {name} is {saved:.8g}, not {value:.8g}; {_MEND}"
                )
        offsets = {key: _estimate(key, entry) for key, entry in document["offsets"].items()}
        return offsets | {key: _part(key, document[key]) for key in _PARTS if key in document}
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
    return OffsetEstimate(offset_px, sigma_px, _SAVED, progress=1.0)


def _part(key: str, entry: Any) -> Any:
    kind, limits = _PARTS[key]
    for name, limit in limits.items():
        if not abs(value := _number(entry, name, key)) <= limit:
            raise ValueError(f"the {key}'s {name} is {value}")
    return kind(**{name: float(entry[name]) for name in limits})


def _number(entry: Any, name: str, owner: str) -> float:
    value = entry[name] if isinstance(entry, dict) else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{name} of {owner} is {value!r}, which is not a number")
    return float(value)
