"""Follows the vertical offset, roll, scale and twist from one sampled pair to the next."""

from dataclasses import replace
from math import hypot

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import clamped, uncalibrated_vertical
from stereo_ranging.calibration.row_fit import OFFSET, ROLL, SCALE, RowFit, row_terms
from stereo_ranging.calibration.row_search import RowSearch
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters import Parameters

UNCONFIRMED = "the searched region and the corners of the whole image disagree"
ROWS_OUT_OF_RANGE = "the rows differ by more than rectification.max_offset_px; calibrate the cameras again"


class RectificationFilter:
    """A sliding median of the row fits, then a rate limit on the offset."""

    def __init__(self, parameters: Parameters) -> None:
        self.vertical = uncalibrated_vertical(parameters)
        self.shape_px = np.zeros(3)
        """Roll, scale and twist, as in `RowFit`. A term that is within the noise is zero."""
        self.forget_evidence()

    def forget_evidence(self) -> None:
        self.jump_px = 0.0
        """How far the newest fit lies from what is applied, if that is more than noise."""
        self._fits: list[RowFit] = []
        self._unsearched = 0
        self._has_jumped = False

    def shifts_to_search(self, fit: RowFit, parameters: Parameters) -> range | None:
        """While nothing moves, only the neighbouring rows, and not for every pair."""
        vertical, reach = self.vertical, parameters.rectification.max_offset_px + 1
        has_moved = abs(fit.terms_px[OFFSET] - vertical.offset_px) > tuning.ROW_KNOCK_PX
        if has_moved or vertical.status is not CalibrationStatus.CALIBRATED:
            return range(-reach, reach + 1)
        self._unsearched = (self._unsearched + 1) % tuning.ROW_SETTLED_SLOWDOWN
        return (
            None if self._unsearched else range(round(vertical.offset_px) - 1, round(vertical.offset_px) + 2)
        )

    def update(self, fit: RowFit, search: RowSearch | None, rig: StereoRig, parameters: Parameters) -> bool:
        """Returns whether the rig has been knocked: its rows have jumped, and stayed there."""
        if search and (whole_px := search.result()) is not None:
            expected_px = (row_terms(search.middle_px, rig) @ fit.terms_px).item()
            if abs(expected_px - whole_px) > tuning.ROW_MAX_FRACTION_PX:
                self.vertical = replace(self.vertical, detail=UNCONFIRMED)
                return False
        settings = parameters.rectification
        known_px = np.median([one.terms_px for one in self._fits], axis=0) if self._fits else None
        if known_px is None and self.vertical.status is CalibrationStatus.CALIBRATED:
            known_px = self._applied_px()
        has_jumped = known_px is not None and _jump_px(fit, known_px, rig) > 0
        is_knocked = has_jumped and self._has_jumped
        self._has_jumped = has_jumped and not is_knocked
        self._fits = [*self._fits, fit][-(2 if is_knocked else settings.median_window) :]
        self._follow_median(rig, parameters)
        return is_knocked

    def _applied_px(self) -> Floats:
        return np.array([self.vertical.offset_px, *self.shape_px])

    def _follow_median(self, rig: StereoRig, parameters: Parameters) -> None:
        settings, held, newest = parameters.rectification, self.vertical, self._fits[-1]
        median_px = np.median([fit.terms_px for fit in self._fits], axis=0)
        noise_px = np.median([fit.sigmas_px for fit in self._fits], axis=0)
        is_real = abs(median_px) > np.maximum(
            tuning.SHAPE_SIGMAS * noise_px, tuning.MIN_SHAPE_PX / _reach(rig)
        )
        self.shape_px = np.where(is_real, median_px, 0.0)[1:]

        goal_px = clamped(float(median_px[OFFSET]), settings.max_offset_px)
        offset_px = clamped(goal_px, settings.max_step_px, around_px=held.offset_px)
        # The newest fit counts in full, so that sigma shows a knock before the median follows it.
        behind_px = float(max(abs(median_px[OFFSET] - offset_px), abs(newest.terms_px[OFFSET] - offset_px)))
        sigma_px = hypot(tuning.ROW_SIGMA_FLOOR_PX, newest.sigmas_px[OFFSET], behind_px)
        # Rows that are only on their way to a known offset say nothing against the disparities.
        self.jump_px = _jump_px(newest, np.array([median_px[OFFSET], *self.shape_px]), rig)
        status, detail = held.status, ""
        progress = min(len(self._fits) / min(tuning.ROW_FITS_TO_CALIBRATE, settings.median_window), 1.0)
        if abs(median_px[OFFSET] - goal_px) > tuning.ROW_KNOCK_PX:
            status, progress, detail = CalibrationStatus.INVALID, 0.0, ROWS_OUT_OF_RANGE
        elif behind_px > tuning.ROW_KNOCK_PX or self.jump_px:
            progress = min(progress, tuning.ROW_KNOCK_PX / max(behind_px, self.jump_px))
            if status is not CalibrationStatus.UNCALIBRATED:
                status = CalibrationStatus.RECALIBRATING
        elif progress == 1 or status is CalibrationStatus.CALIBRATED:
            status, progress = CalibrationStatus.CALIBRATED, 1.0
        self.vertical = OffsetEstimate(offset_px, sigma_px, status, held.stamp_ns, progress, detail)


def _reach(rig: StereoRig) -> Floats:
    """The most that one pixel of each term moves a point of the image. Scale moves its column too."""
    u, v = rig.width_px / 2 / rig.fx_px, rig.height_px / 2 / rig.fy_px
    return np.array([1.0, max(u, v), max(u, v), u * v])


def _jump_px(fit: RowFit, known_px: Floats, rig: StereoRig) -> float:
    """The largest move of the offset, roll or scale that noise does not explain; else zero."""
    moves_px = abs(fit.terms_px - known_px)
    is_jump = moves_px > tuning.JUMP_SIGMAS * fit.sigmas_px + tuning.ROW_KNOCK_PX / _reach(rig)
    return float((moves_px * _reach(rig) * is_jump)[[OFFSET, ROLL, SCALE]].max())
