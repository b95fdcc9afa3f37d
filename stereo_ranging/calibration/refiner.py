"""What the two refiners of the disparity offset share: their radar, their associations and their status."""

from abc import abstractmethod
from dataclasses import replace
from math import exp, hypot, sqrt

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.associations import Associations
from stereo_ranging.calibration.consensus import Consensus, HoldReason, consensus, disagreement_px
from stereo_ranging.calibration.estimates import OffsetEstimator, clamped, uncalibrated_disparity
from stereo_ranging.calibration.radar_targets import Targets, targets_in_view
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, RadarScan
from stereo_ranging.core.time_buffer import TimeBuffer

_RADAR_SILENCE_NS = NS_PER_S
_ON_THE_WAY = CalibrationStatus.UNCALIBRATED, CalibrationStatus.RECALIBRATING


class DisparityRefiner(OffsetEstimator):
    def reset(self) -> None:
        self._scans: TimeBuffer[RadarScan] = TimeBuffer()
        super().reset()

    def _uncalibrated(self) -> OffsetEstimate:
        return uncalibrated_disparity(self.parameters)

    def _forget_evidence(self) -> None:
        self._associations = Associations()
        self._used_scan_ns: int | None = None
        self._agreed: Consensus | None = None
        self._disagreement_px2 = 0.0
        """The part of the variance that comes from associations that disagree but cannot move the offset."""

    def _advance(self, stamp_ns: int, rig: StereoRig) -> OffsetEstimate:
        """A disagreement fades once its vehicles have gone."""
        elapsed_s = max(stamp_ns - self.estimate.stamp_ns, 0) / NS_PER_S
        self.estimate = _widened(self.estimate, -self._disagreement_px2)
        aged = super()._advance(stamp_ns, rig)
        self._disagreement_px2 *= exp(-elapsed_s / tuning.DISAGREEMENT_FADE_S)
        return _widened(aged, self._disagreement_px2)

    def add_radar(self, scan: RadarScan) -> None:
        self._scans.add(scan)

    def _take_targets(self, stamp_ns: int, rig: StereoRig) -> Targets | None:
        """Those of the unused scan nearest to the image, if there is one."""
        gap_ns = round(self.parameters.calibration.radar_max_gap_s * NS_PER_S)
        first_ns = stamp_ns - gap_ns
        if self._used_scan_ns is not None:
            first_ns = max(first_ns, self._used_scan_ns + 1)
        scans = self._scans.between(first_ns, stamp_ns + gap_ns)
        if not scans:
            return None
        scan = min(scans, key=lambda scan: abs(scan.stamp_ns - stamp_ns))
        self._used_scan_ns = scan.stamp_ns
        return targets_in_view(scan, stamp_ns, rig, self.parameters.calibration)

    def _await_radar(self) -> OffsetEstimate:
        """A radar that is slower than the cameras leaves frames without a scan; that is no news."""
        used_ns = self._used_scan_ns
        if used_ns is None or self.estimate.stamp_ns - used_ns > _RADAR_SILENCE_NS:
            return self._hold(HoldReason.NO_RADAR.value)
        return self.estimate

    def _hold(self, reason: str) -> OffsetEstimate:
        progress = self.estimate.progress
        if self.estimate.status is CalibrationStatus.UNCALIBRATED:
            progress = tuning.MAX_UNFINISHED_PROGRESS * self._associations.progress()
        self.estimate = replace(self.estimate, progress=progress, detail=reason)
        return self.estimate

    def _follow_consensus(self, start_px: float, tolerance_px: float) -> OffsetEstimate:
        """Seeks a consensus near `start_px`. A move that was once agreed on is completed."""
        backed_px = self._agreed.offset_px if self._agreed else self.estimate.offset_px
        associations = self._associations.confirmed()
        found = consensus(associations, start_px, backed_px, tolerance_px)
        if isinstance(found, Consensus):
            self._agreed = _with_dead_band(found, self._agreed)
            return self._move(self._agreed)
        if self._agreed and self.estimate.status in _ON_THE_WAY:
            return self._move(self._agreed)
        if found is not HoldReason.UNCONFIRMED:
            trusted = _widened(self.estimate, -self._disagreement_px2)
            self._disagreement_px2 = disagreement_px(associations, trusted.offset_px, trusted.sigma_px) ** 2
            self.estimate = _widened(trusted, self._disagreement_px2)
        return self._hold(found.value)

    @abstractmethod
    def _stepped_px(self, present_px: float, goal_px: float) -> float:
        """The offset after one scan's step toward the goal."""

    def _move(self, goal: Consensus) -> OffsetEstimate:
        """What is still missing after the step counts as uncertainty."""
        limit_px = self.parameters.calibration.max_disparity_offset_px
        offset_px = clamped(self._stepped_px(self.estimate.offset_px, goal.offset_px), limit_px)
        behind_px = abs(goal.offset_px - offset_px)
        status, progress, detail = self.estimate.status, 1.0, ""
        if abs(goal.offset_px) > limit_px + tuning.ARRIVED_PX:
            status, progress, detail = CalibrationStatus.INVALID, 0.0, HoldReason.OUT_OF_RANGE.value
        elif behind_px < (tuning.KNOCK_PX if status is CalibrationStatus.CALIBRATED else tuning.ARRIVED_PX):
            status = CalibrationStatus.CALIBRATED
        else:
            progress = tuning.MAX_UNFINISHED_PROGRESS
            if status is not CalibrationStatus.UNCALIBRATED:
                status = CalibrationStatus.RECALIBRATING
        sigma_px, self._disagreement_px2 = hypot(goal.sigma_px, behind_px), 0.0
        self.estimate = OffsetEstimate(offset_px, sigma_px, status, self.estimate.stamp_ns, progress, detail)
        return self.estimate


def _widened(estimate: OffsetEstimate, variance_px2: float) -> OffsetEstimate:
    return replace(estimate, sigma_px=sqrt(max(estimate.sigma_px**2 + variance_px2, 0.0)))


def _with_dead_band(found: Consensus, before: Consensus | None) -> Consensus:
    """An offset that is both small and within the noise is not applied."""
    sigmas = tuning.RETURN_TO_ZERO_SIGMAS if before and before.offset_px else tuning.LEAVE_ZERO_SIGMAS
    if abs(found.offset_px) < min(sigmas * found.sigma_px, tuning.DEAD_BAND_PX):
        return Consensus(0.0, hypot(found.sigma_px, found.offset_px))
    return found
