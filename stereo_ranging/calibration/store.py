"""Learnt offsets on disk: versioned, written atomically, and tied to the rig that they were learnt on."""

import fcntl
import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from math import isclose
from pathlib import Path
from typing import Any

from stereo_ranging.calibration.estimates import rig_identity
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.paths import user_path
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.text_files import read_text
from stereo_ranging.errors import InputError

_FORMAT = "stereo_ranging calibration"
_VERSION = 1
_KEYS = ("vertical", "template", "bm", "sgm")
_MAX_PX = 16.0
_RIG_TOLERANCE = 1e-6
"""Relative. It forgives rounding on the way through a message or a text file, but no new calibration."""
_MEND = "it is left as it is: move it away, or set calibration.file to another"


def load_calibration(path: Path | str, rig: StereoRig) -> dict[str, OffsetEstimate]:
    """The saved estimates by key; none, with a warning, where the file is yet to be written."""
    path = user_path(path)
    with suppress(OSError):  # Reading names the cause.
        if path.parent.is_dir() and not path.exists():
            logging.getLogger(__name__).warning("no calibration in %s yet; starting uncalibrated", path)
            return {}
    return _read(path, rig)


def save_calibration(path: Path | str, rig: StereoRig, estimates: Mapping[str, OffsetEstimate]) -> None:
    """Merges the calibrated ones among `estimates` into the file. A damaged or foreign file is refused."""
    learnt = {key: one for key, one in estimates.items() if one.status is CalibrationStatus.CALIBRATED}
    if unknown := set(estimates) - set(_KEYS):
        raise ValueError(f"no such offsets: {sorted(unknown)}")
    if not learnt:
        return
    path = Path(os.path.realpath(user_path(path)))
    try:
        with _locked(path.parent) as folder:
            merged = {**(_read(path, rig) if path.exists() else {}), **learnt}
            _replace(path, _document(rig, merged))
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


def _document(rig: StereoRig, estimates: Mapping[str, OffsetEstimate]) -> str:
    offsets = {key: {"offset_px": one.offset_px, "sigma_px": one.sigma_px} for key, one in estimates.items()}
    document = {"format": _FORMAT, "version": _VERSION, "rig": rig_identity(rig), "offsets": offsets}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _read(path: Path, rig: StereoRig) -> dict[str, OffsetEstimate]:
    try:
        document = json.loads(read_text(path))
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise InputError(f"{path} is not a saved calibration; {_MEND}")
        if document["version"] != _VERSION:
            raise InputError(
                f"{path} is of version {document['version']!r}, and only {_VERSION} is known; {_MEND}"
            )
        for name, value in rig_identity(rig).items():
            if not isclose(saved := document["rig"][name], value, rel_tol=_RIG_TOLERANCE):
                raise InputError(
                    f"{path} is of another rig: its {name} is {saved:.8g}, not {value:.8g}; {_MEND}"
                )
        return {key: _estimate(key, entry) for key, entry in document["offsets"].items()}
    except KeyError as error:
        raise InputError(f"{path} is damaged (it lacks {error}); {_MEND}") from error
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}); {_MEND}") from error


def _estimate(key: str, entry: Any) -> OffsetEstimate:
    if key not in _KEYS:
        raise ValueError(f"{key!r} is none of {', '.join(_KEYS)}")
    offset_px, sigma_px = entry["offset_px"], entry["sigma_px"]
    if not (abs(offset_px) <= _MAX_PX and 0 < sigma_px <= _MAX_PX):
        raise ValueError(f"the {key} offset is {offset_px} px with a sigma of {sigma_px} px")
    return OffsetEstimate(float(offset_px), float(sigma_px), CalibrationStatus.CALIBRATED, progress=1.0)
