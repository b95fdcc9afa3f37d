"""The ways in which an ambiguous calibration can be read, and the choice among them by the images' rows.

Four distortion coefficients fit a pinhole lens and a fisheye lens. A transposed rotation is a rotation too.
No reading changes the rectified cameras, so the rig is known before the choice is made.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from stereo_ranging.conversions.camera_model import FISHEYE, FISHEYE_COEFFICIENTS, PINHOLE, CameraModel
from stereo_ranging.conversions.row_evidence import ALIGNED_PX, Matches
from stereo_ranging.core.arrays import Floats

_LEAST_FISHEYE_K1 = -1 / 6
"""That of the orthographic projection, which compresses the image's edge more than any other fisheye's."""
_NEGLIGIBLE_SHIFT_PX = 0.1
_MAX_DRIFT_PX = 3.0
_CLEARLY_NEARER_PX = 0.5
_MIN_VOTES = 15
_MIN_VOTE_RATIO = 4

_NAME_THE_MODEL = f"add distortion_model to the calibration: {FISHEYE} for a fisheye lens, or else {PINHOLE}"
_TRANSPOSE = (
    "write the camera matrices with cx and cy in the last column, and transpose MATLAB's rotation too"
)


class Reading(NamedTuple):
    left: CameraModel
    right: CameraModel
    is_likely: bool = True
    """An unlikely reading is taken only where the images rule out the likely ones."""
    is_taken_as_fisheye: bool = False
    is_taken_as_transposed: bool = False

    @property
    def warning(self) -> str:
        """Empty where the calibration is read as it is written."""
        fisheye = f"the calibration names no lens model, and the images show a fisheye; {_NAME_THE_MODEL}"
        transposed = (
            f"the images show that the rotation R is transposed, so it is read that way; {_TRANSPOSE}"
        )
        return "; ".join([fisheye] * self.is_taken_as_fisheye + [transposed] * self.is_taken_as_transposed)


def readings_of(left: CameraModel, right: CameraModel) -> list[Reading]:
    """The first is the calibration as it is written."""
    cameras = left, right
    from_matlab = any(camera.was_transposed for camera in cameras)
    may_be_fisheye = all(
        not camera.distortion_model and len(camera.distortion) == FISHEYE_COEFFICIENTS for camera in cameras
    )
    is_fisheye_likely = may_be_fisheye and all(map(_is_usual_for_a_fisheye, cameras))
    may_be_transposed = any(_transposition_shift_px(camera) > _NEGLIGIBLE_SHIFT_PX for camera in cameras)
    return [
        Reading(
            _read_as(left, fisheye, transposed),
            _read_as(right, fisheye, transposed),
            (is_fisheye_likely or not fisheye) and (from_matlab or not transposed),
            fisheye,
            transposed,
        )
        for fisheye, transposed in product(
            sorted({False, may_be_fisheye}), sorted({False, may_be_transposed})
        )
    ]


def best_readings(readings: Sequence[Reading], matches: Matches | None) -> list[Reading]:
    """Those that remain possible. Without matches, the likely ones."""
    if matches is None:
        return [reading for reading in readings if reading.is_likely]
    gaps_px = [_row_gaps_px(reading, matches) for reading in readings]
    without_drift_px = [gaps - np.clip(np.median(gaps), -_MAX_DRIFT_PX, _MAX_DRIFT_PX) for gaps in gaps_px]

    def fits_better(one: int, other: int) -> bool:
        return _wins_vote(gaps_px[one], gaps_px[other])

    def rules_out(one: int, other: int) -> bool:
        """A rig's rows drift by a common offset, so that offset alone rules out nothing."""
        is_less_likely = readings[one].is_likely < readings[other].is_likely
        fits_better_without_drift = _wins_vote(without_drift_px[one], without_drift_px[other])
        return fits_better_without_drift and (not is_less_likely or fits_better(one, other))

    kept = _undominated(range(len(readings)), rules_out)
    kept = [index for index in kept if readings[index].is_likely] or kept
    return [readings[index] for index in _undominated(kept, fits_better)]


def ambiguity(readings: Sequence[Reading]) -> str:
    """What several readings disagree about, and how to state it."""
    causes = []
    if len({reading.is_taken_as_fisheye for reading in readings}) > 1:
        causes.append(
            "four distortion coefficients fit both a pinhole and a fisheye lens, and these images do not "
            f"show which; {_NAME_THE_MODEL}"
        )
    if len({reading.is_taken_as_transposed for reading in readings}) > 1:
        causes.append(
            "the rotation R may be transposed, as MATLAB prints its matrices, and these images do not show "
            f"whether it is; {_TRANSPOSE}"
        )
    return f"the calibration is ambiguous: {'; also, '.join(causes)}"


def _is_usual_for_a_fisheye(camera: CameraModel) -> bool:
    k1, *_ = camera.distortion
    return bool(camera.distortion.any() and k1 >= _LEAST_FISHEYE_K1)


def _transposition_shift_px(camera: CameraModel) -> float:
    if camera.rotation_if_transposed is None:
        return 0.0
    return camera.fx_px * float(np.abs(camera.rotation_if_transposed - camera.rotation).max())


def _read_as(camera: CameraModel, fisheye: bool, transposed: bool) -> CameraModel:
    if transposed and camera.rotation_if_transposed is not None:
        camera = replace(camera, rotation=camera.rotation_if_transposed)
    return replace(camera, distortion_model=FISHEYE) if fisheye else camera


def _row_gaps_px(reading: Reading, matches: Matches) -> Floats:
    """In raw pixels, so that a reading gains nothing by shrinking a part of the image."""
    left_rows = reading.left.rectified_rows_px(matches.left_px)
    right_rows = reading.right.rectified_rows_px(matches.right_px)
    magnification = reading.right.rectified_rows_px(matches.right_px + np.array([0, 1])) - right_rows
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps_px: Floats = (right_rows - left_rows) / magnification
    _, height_px = reading.left.size_px
    return np.where(np.isfinite(gaps_px), gaps_px, height_px)


def _undominated(indices: Sequence[int], dominates: Callable[[int, int], bool]) -> list[int]:
    return [index for index in indices if not any(dominates(other, index) for other in indices)] or list(
        indices
    )


def _wins_vote(gaps_px: Floats, other_gaps_px: Floats) -> bool:
    votes = _votes(gaps_px, other_gaps_px)
    return votes >= max(_MIN_VOTES, _MIN_VOTE_RATIO * _votes(other_gaps_px, gaps_px))


def _votes(gaps_px: Floats, other_gaps_px: Floats) -> int:
    """How many matches one reading puts on their row, and clearly nearer to it than the other does."""
    is_nearer = abs(other_gaps_px) - abs(gaps_px) > _CLEARLY_NEARER_PX
    return int(np.count_nonzero(is_nearer & (abs(gaps_px) <= ALIGNED_PX)))
