"""The vertical offset between the cameras: whole pixels by counting valid block matches, then a fraction."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import hypot, sqrt

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import SWITCHED_OFF, OffsetEstimator, clamped, uncalibrated_vertical
from stereo_ranging.calibration.row_fraction import aligned_row_shifts
from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.kernels.interface import BlockMatchSettings, Kernels, Pending
from stereo_ranging.matching.dense import shift_span
from stereo_ranging.matching.pair_freeze import FreezeWatch
from stereo_ranging.matching.pair_geometry import judge_geometry
from stereo_ranging.parameters import Parameters

NO_TEXTURE = "the scene has too little texture"
UNCONFIRMED = "the searched region and the corners of the whole image disagree"
OUT_OF_RANGE = "the rows differ by more than rectification.max_offset_px; calibrate the cameras again"

_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class _Deferred:
    result: Callable[[], OffsetEstimate]


class RectificationEstimator(OffsetEstimator):
    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self._kernels = kernels
        super().__init__(parameters)

    def _uncalibrated(self) -> OffsetEstimate:
        return uncalibrated_vertical(self.parameters)

    def _forget_evidence(self) -> None:
        self._found_px: list[float] = []
        self._searched_ns: int | None = None
        self._is_settled = False
        self._freeze = FreezeWatch()

    def submit(self, pair: StereoPair) -> Pending[OffsetEstimate]:
        """Starts a search if one is due. `estimate` changes when the result is collected."""
        held = self._advance(pair.stamp_ns, pair.rig)
        if not self.parameters.rectification.enabled:
            return self._holding(replace(held, detail=SWITCHED_OFF))
        frozen = self._freeze.fault(pair)
        if not self._is_due(pair.stamp_ns):
            return self._holding(held)
        self._searched_ns = pair.stamp_ns
        self._is_settled = False
        verdict = judge_geometry(pair, held.offset_px, self.parameters)
        if fault := frozen or verdict.fault:
            return self._holding(replace(held, detail=fault))
        corners_px = aligned_row_shifts(pair, verdict.matches)
        if len(corners_px) < tuning.ROW_MIN_CORNERS:
            return self._holding(replace(held, detail=NO_TEXTURE))

        is_calibrated = held.status is CalibrationStatus.CALIBRATED
        is_unmoved = is_calibrated and abs(np.median(corners_px) - held.offset_px) < tuning.ROW_KNOCK_PX
        row_shifts = self._candidates(held.offset_px, is_unmoved)
        settings = BlockMatchSettings(
            *shift_span(self.parameters, pair.rig),
            tuning.ROW_BLOCK_SIZE,
            uniqueness_ratio=tuning.ROW_UNIQUENESS_RATIO,
        )
        left, right = self._regions(pair, settings, margin=max(map(abs, row_shifts)))
        counts = self._kernels.count_valid_matches(left, right, row_shifts, settings)
        return _Deferred(lambda: self._adopt(self._searched(held, row_shifts, counts.result(), corners_px)))

    def _candidates(self, offset_px: float, is_unmoved: bool) -> range:
        """An unmoved offset's neighbours; else a row past the limit, so that beyond it shows as such."""
        if is_unmoved:
            return range(round(offset_px) - 1, round(offset_px) + 2)
        reach = self.parameters.rectification.max_offset_px + 1
        return range(-reach, reach + 1)

    def _holding(self, estimate: OffsetEstimate) -> Pending[OffsetEstimate]:
        return _Deferred(lambda: self._adopt(estimate))

    def _adopt(self, estimate: OffsetEstimate) -> OffsetEstimate:
        self.estimate = estimate
        return estimate

    def _is_due(self, stamp_ns: int) -> bool:
        period_s = self.parameters.rectification.period_s * (
            tuning.ROW_SETTLED_SLOWDOWN if self._is_settled else 1
        )
        return self._searched_ns is None or stamp_ns - self._searched_ns >= round(period_s * NS_PER_S)

    def _regions(self, pair: StereoPair, settings: BlockMatchSettings, margin: int) -> tuple[Image, Image]:
        """The region of interest in both images, with the room that its search needs."""
        rig, roi = pair.rig, self.parameters.rectification
        searched = max(settings.min_shift + settings.shift_count, 0)
        width, height = roi.roi_width_px + searched, roi.roi_height_px + 2 * margin
        left = round(rig.cx_px + roi.roi_right_px - roi.roi_width_px / 2) - searched
        top = round(rig.cy_px + roi.roi_down_px - height / 2)
        left, top = max(min(left, rig.width_px - width), 0), max(min(top, rig.height_px - height), 0)
        region = np.s_[top : top + height, left : left + width]
        return np.ascontiguousarray(pair.left[region]), np.ascontiguousarray(pair.right[region])

    def _searched(
        self, held: OffsetEstimate, row_shifts: range, counts: Integers, corners_px: Floats
    ) -> OffsetEstimate:
        """The count of matches gives the whole pixels, and the corners, where they agree, the fraction."""
        search = self.parameters.rectification
        if counts.max() < tuning.ROW_MIN_VALID_MATCHES:
            return replace(held, detail=NO_TEXTURE)
        whole_px = row_shifts[int(counts.argmax())]
        if abs(np.median(corners_px) - whole_px) > tuning.ROW_MAX_FRACTION_PX:
            return replace(held, detail=UNCONFIRMED)
        self._found_px = [*self._found_px, float(np.median(corners_px))][-search.median_window :]
        return self._filtered(held, _spread(corners_px) / sqrt(len(corners_px)))

    def _filtered(self, held: OffsetEstimate, search_sigma_px: float) -> OffsetEstimate:
        """The sliding median, then the rate limit."""
        search = self.parameters.rectification
        median_px = float(np.median(self._found_px))
        progress = min(len(self._found_px) / min(tuning.ROW_SEARCHES_TO_CALIBRATE, search.median_window), 1.0)
        goal_px = clamped(median_px, search.max_offset_px)
        offset_px = clamped(goal_px, search.max_step_px, around_px=held.offset_px)
        # The newest search counts in full, so the uncertainty tells of a knock before the median follows it.
        behind_px = max(abs(median_px - offset_px), abs(self._found_px[-1] - offset_px))
        sigma_px = hypot(tuning.ROW_SIGMA_FLOOR_PX, search_sigma_px, behind_px)
        self._is_settled = progress == 1 and behind_px < tuning.ROW_SETTLED_PX
        if abs(median_px - goal_px) > tuning.ROW_KNOCK_PX:
            return OffsetEstimate(
                offset_px, sigma_px, CalibrationStatus.INVALID, held.stamp_ns, 0.0, OUT_OF_RANGE
            )
        status = held.status
        if behind_px > tuning.ROW_KNOCK_PX:
            progress = min(progress, tuning.ROW_KNOCK_PX / behind_px)
            if status is not CalibrationStatus.UNCALIBRATED:
                status = CalibrationStatus.RECALIBRATING
        elif progress == 1 or status is CalibrationStatus.CALIBRATED:
            status, progress = CalibrationStatus.CALIBRATED, 1.0
        return OffsetEstimate(offset_px, sigma_px, status, held.stamp_ns, progress)


def _spread(values: Floats) -> float:
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))
