"""What the two refiners of the disparity offset share: their radar, their witnesses and their status."""

from dataclasses import replace
from math import hypot

from stereo_ranging.calibration.consensus import Consensus, Gate
from stereo_ranging.calibration.estimates import OffsetEstimator, uncalibrated_disparity
from stereo_ranging.calibration.radar_targets import Targets, targets_in_view
from stereo_ranging.calibration.witnesses import Witnesses
from stereo_ranging.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.rig import StereoRig
from stereo_ranging.sensors import NS_PER_S, RadarScan
from stereo_ranging.time_buffer import TimeBuffer

_RADAR_SILENCE_NS = NS_PER_S
_LEAVE_ZERO_SIGMAS = 2.5
_RETURN_TO_ZERO_SIGMAS = 1.5
"""The rig's own calibration stands unless the evidence is clearly against it."""
_ARRIVED_PX = 0.05
_KNOCK_PX = 0.2
_MAX_PROGRESS_WHILE_HOLDING = 0.9


class DisparityRefiner(OffsetEstimator):
    def reset(self) -> None:
        self._scans: TimeBuffer[RadarScan] = TimeBuffer()
        super().reset()

    def _uncalibrated(self) -> OffsetEstimate:
        return uncalibrated_disparity(self.parameters)

    def _forget_evidence(self) -> None:
        self._witnesses = Witnesses()
        self._used_scan_ns: int | None = None
        self._trusts_factory = self.estimate.offset_px == 0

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
            return self._hold(Gate.NO_RADAR.value)
        return self.estimate

    def _hold(self, reason: str) -> OffsetEstimate:
        progress = self.estimate.progress
        if self.estimate.status is CalibrationStatus.UNCALIBRATED:
            progress = _MAX_PROGRESS_WHILE_HOLDING * self._witnesses.progress()
        self.estimate = replace(self.estimate, progress=progress, detail=reason)
        return self.estimate

    def _goal_px(self, agreed: Consensus) -> float:
        sigmas = _LEAVE_ZERO_SIGMAS if self._trusts_factory else _RETURN_TO_ZERO_SIGMAS
        self._trusts_factory = abs(agreed.offset_px) < sigmas * agreed.sigma_px
        return 0.0 if self._trusts_factory else agreed.offset_px

    def _move(self, offset_px: float, goal_px: float, agreed: Consensus) -> OffsetEstimate:
        """Adopts a step toward the goal. What is still missing counts as uncertainty."""
        limit_px = self.parameters.calibration.max_disparity_offset_px
        offset_px = min(max(offset_px, -limit_px), limit_px)
        behind_px = abs(goal_px - offset_px)
        status, progress, detail = self.estimate.status, 1.0, ""
        if abs(goal_px) > limit_px + _ARRIVED_PX:
            status, progress, detail = CalibrationStatus.INVALID, 0.0, Gate.OUT_OF_RANGE.value
        elif behind_px < (_KNOCK_PX if status is CalibrationStatus.CALIBRATED else _ARRIVED_PX):
            status = CalibrationStatus.CALIBRATED
        else:
            progress = _MAX_PROGRESS_WHILE_HOLDING
            if status is not CalibrationStatus.UNCALIBRATED:
                status = CalibrationStatus.RECALIBRATING
        sigma_px = hypot(agreed.sigma_px, agreed.offset_px - offset_px)
        self.estimate = OffsetEstimate(offset_px, sigma_px, status, self.estimate.stamp_ns, progress, detail)
        return self.estimate
