"""The vertical offset that is applied: the filter's, after the paper's sliding median and rate limit."""

from dataclasses import replace
from math import hypot
from statistics import median

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import clamped
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.parameters import Parameters

ROWS_OUT_OF_RANGE = "the rows differ by more than rectification.max_offset_px; calibrate the cameras again"


class VerticalOffset:
    def __init__(self, estimate: OffsetEstimate) -> None:
        self.estimate = estimate
        self._found_px: list[float] = []
        self._unsearched = 0

    def shifts_to_search(self, fitted_px: float, parameters: Parameters) -> range | None:
        """While nothing moves, only the neighbouring rows, and not for every pair."""
        if not parameters.rectification.enabled:
            return None
        held_px, reach = self.estimate.offset_px, parameters.rectification.max_offset_px + 1
        if abs(fitted_px - held_px) > tuning.ROW_MAX_FRACTION_PX or not self._found_px:
            return range(-reach, reach + 1)
        self._unsearched = (self._unsearched + 1) % tuning.ROW_SETTLED_SLOWDOWN
        return None if self._unsearched else range(round(held_px) - 1, round(held_px) + 2)

    def hold(self, reason: str) -> None:
        self.estimate = replace(self.estimate, detail=reason)

    def update(self, found_px: float, sigma_px: float, parameters: Parameters) -> None:
        """What is still missing after the step counts as uncertainty."""
        settings, held = parameters.rectification, self.estimate
        self._found_px = [*self._found_px, found_px][-settings.median_window :]
        median_px = median(self._found_px)
        goal_px = clamped(median_px, settings.max_offset_px)
        offset_px = clamped(goal_px, settings.max_step_px, around_px=held.offset_px)
        behind_px = max(abs(median_px - offset_px), abs(found_px - offset_px))
        status, detail = held.status, ""
        progress = min(len(self._found_px) / min(tuning.FITS_TO_CALIBRATE, settings.median_window), 1.0)
        if abs(median_px - goal_px) > tuning.ROW_ARRIVED_PX:
            status, progress, detail = CalibrationStatus.INVALID, 0.0, ROWS_OUT_OF_RANGE
        elif behind_px > tuning.ROW_ARRIVED_PX:
            progress = min(progress, tuning.ROW_ARRIVED_PX / behind_px)
            if status is not CalibrationStatus.UNCALIBRATED:
                status = CalibrationStatus.RECALIBRATING
        elif progress == 1 or status is CalibrationStatus.CALIBRATED:
            status, progress = CalibrationStatus.CALIBRATED, 1.0
        sigma_px = hypot(sigma_px, behind_px)
        self.estimate = OffsetEstimate(offset_px, sigma_px, status, held.stamp_ns, progress, detail)
