"""The disparity offset as radar sees it: its associations, and its steps toward their consensus."""

from collections.abc import Callable
from dataclasses import replace
from math import exp, hypot

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import OUT_OF_RANGE, clamped, faded, widened
from stereo_ranging.calibration.radar.associations import Associations
from stereo_ranging.calibration.radar.consensus import Consensus, HoldReason, consensus, disagreement_px
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.parameters.calibration import CalibrationParameters

_ON_THE_WAY = CalibrationStatus.UNCALIBRATED, CalibrationStatus.RECALIBRATING

StepRule = Callable[[float, float], float]
"""Takes the present offset and the goal, and gives the offset after one scan."""


class RadarOffset:
    def __init__(self, estimate: OffsetEstimate) -> None:
        self.estimate = estimate
        self.unchecked_s = 0.0
        self.associations = Associations()
        self._agreed: Consensus | None = None
        self._disagreement_px2 = 0.0
        """The part of the variance that comes from associations that disagree but cannot move the offset."""

    def advance(self, stamp_ns: int, elapsed_s: float, settings: CalibrationParameters) -> None:
        """A disagreement fades once its vehicles have gone."""
        trusted = widened(self.estimate, -self._disagreement_px2)
        aged = widened(trusted, tuning.IDLE_DRIFT_PX2_S * elapsed_s, settings.factory_sigma_px)
        self._disagreement_px2 *= exp(-elapsed_s / tuning.DISAGREEMENT_FADE_S)
        self.estimate = replace(widened(aged, self._disagreement_px2), stamp_ns=stamp_ns)
        self.unchecked_s += elapsed_s

    def hold(self, reason: str) -> None:
        progress = self.estimate.progress
        if self.estimate.status is CalibrationStatus.UNCALIBRATED:
            progress = tuning.MAX_UNFINISHED_PROGRESS * self.associations.progress()
        self.estimate = replace(self.estimate, progress=progress, detail=reason)

    def follow_consensus(
        self, start_px: float, tolerance_px: float, step: StepRule, settings: CalibrationParameters
    ) -> None:
        """Seeks a consensus near `start_px`. A move that was once agreed on is completed."""
        agreed_px = self._agreed.offset_px if self._agreed else self.estimate.offset_px
        associations = self.associations.confirmed()
        found = consensus(associations, start_px, agreed_px, tolerance_px, settings.radar_bias_sigma_m)
        if isinstance(found, Consensus):
            self._agreed = Consensus(*faded(*found, min(found.sigma_px, tuning.RADAR_FADE_PX)))
            self.unchecked_s = 0.0
            self._move(self._agreed, step, settings)
        elif self._agreed and self.estimate.status in _ON_THE_WAY:
            self._move(self._agreed, step, settings)
        else:
            if found is not HoldReason.UNCONFIRMED:
                # Too few vehicles to move the offset can still confirm it, or widen its sigma.
                trusted = widened(self.estimate, -self._disagreement_px2)
                apart_px = disagreement_px(associations, trusted.offset_px, trusted.sigma_px)
                self._disagreement_px2 = apart_px**2
                self.estimate = widened(trusted, self._disagreement_px2)
                if any(one.is_present and one.variance_px2 < tuning.MOVE_PX**2 for one in associations):
                    self.unchecked_s = 0.0
            self.hold(found.value)

    def _move(self, goal: Consensus, step: StepRule, settings: CalibrationParameters) -> None:
        """What is still missing after the step counts as uncertainty."""
        limit_px = settings.max_disparity_offset_px
        offset_px = clamped(step(self.estimate.offset_px, goal.offset_px), limit_px)
        behind_px = abs(goal.offset_px - offset_px)
        status, progress, detail = self.estimate.status, 1.0, ""
        if abs(goal.offset_px) > limit_px + tuning.ARRIVED_PX:
            status, progress, detail = CalibrationStatus.INVALID, 0.0, OUT_OF_RANGE
        elif behind_px < (tuning.MOVE_PX if status is CalibrationStatus.CALIBRATED else tuning.ARRIVED_PX):
            status = CalibrationStatus.CALIBRATED
        else:
            progress = tuning.MAX_UNFINISHED_PROGRESS
            if status is not CalibrationStatus.UNCALIBRATED:
                status = CalibrationStatus.RECALIBRATING
        sigma_px, self._disagreement_px2 = hypot(goal.sigma_px, behind_px), 0.0
        self.estimate = OffsetEstimate(offset_px, sigma_px, status, self.estimate.stamp_ns, progress, detail)
