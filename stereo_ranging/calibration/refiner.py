"""The calibration stage that gives the disparity offset: it compares stereo with radar, and adds motion's."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Generic, TypeVar

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.estimates import SWITCHED_OFF, Timeline, uncalibrated
from stereo_ranging.calibration.fusion import Source, disagree, fused
from stereo_ranging.calibration.radar.consensus import HoldReason
from stereo_ranging.calibration.radar.offset import RadarOffset
from stereo_ranging.calibration.radar.targets import Targets, targets_in_view
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.objects import ObjectDisparities
from stereo_ranging.core.offsets import CalibrationStatus as Status
from stereo_ranging.core.offsets import OffsetEstimate, RigEstimate
from stereo_ranging.core.sensors import NS_PER_S, RadarScan
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.parameters import Parameters

Disparities = TypeVar("Disparities", ObjectDisparities, DisparityMap)


class DisparityRefiner(ABC, Generic[Disparities]):
    """Its two kinds differ only in how they compare radar targets with stereo."""

    group: str  # Of its parameters.

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.reset()

    def reset(self) -> None:
        """Forgets the calibration."""
        self._scans: TimeBuffer[RadarScan] = TimeBuffer()
        self._timeline = Timeline()
        self._knock_count: int | None = None
        self.restore(uncalibrated(self.parameters).disparity)

    def restore(self, estimate: OffsetEstimate) -> None:
        """Continues from a saved or latched estimate."""
        if estimate.is_finite:
            self.estimate = estimate
            self._restart_radar(estimate)

    def add_radar(self, scan: RadarScan) -> None:
        self._scans.add(scan)

    def update(self, disparities: Disparities, by_images: RigEstimate | None = None) -> OffsetEstimate:
        """Takes a frame's raw disparities, and what the images of earlier frames have shown."""
        stamp_ns, settings = disparities.stamp_ns, self.parameters.calibration
        by_images = by_images or uncalibrated(self.parameters).by_images
        step = self._timeline.advance(stamp_ns, disparities.rig)
        if step.is_new_rig:
            self.restore(uncalibrated(self.parameters).disparity)
            by_images = uncalibrated(self.parameters).by_images
        elif step.is_time_reversed:
            self._restart_radar(self._radar.estimate)
        if not getattr(self.parameters, self.group).enabled:
            self.estimate = replace(self.estimate, stamp_ns=stamp_ns, detail=SWITCHED_OFF)
            return self.estimate

        motion_unchecked_s = abs(stamp_ns - by_images.checked_ns) / NS_PER_S
        motion = Source("motion", by_images.disparity_offset, motion_unchecked_s)
        self._drop_what_is_outdated(by_images.knock_count, motion)
        self._radar.advance(stamp_ns, step.elapsed_s, settings)
        if scan := self._take_scan(stamp_ns):
            self._compare(disparities, targets_in_view(scan, stamp_ns, disparities.rig, settings))
        elif self._used_scan_ns is None or stamp_ns - self._used_scan_ns > tuning.RADAR_SILENCE_S * NS_PER_S:
            self._radar.hold(HoldReason.NO_RADAR.value)
        radar = Source("radar", self._radar.estimate, self._radar.unchecked_s)
        self.estimate = fused(radar, motion, by_images.jump_px, settings.factory_sigma_px)
        return self.estimate

    @abstractmethod
    def _compare(self, disparities: Disparities, targets: Targets) -> None:
        """Updates `_radar` with one scan."""

    def _restart_radar(self, estimate: OffsetEstimate) -> None:
        self._radar = RadarOffset(estimate)
        self._used_scan_ns: int | None = None

    def _drop_what_is_outdated(self, knock_count: int, motion: Source) -> None:
        """Radar's offset, or a saved one, is void after a knock, or when motion alone sees another."""
        radar = self._radar
        is_knocked = self._knock_count is not None and knock_count > self._knock_count
        is_superseded = (
            radar.unchecked_s > tuning.UNCHECKED_GRACE_S >= motion.unchecked_s
            and motion.estimate.is_calibrated
            and disagree(radar.estimate, motion.estimate)
        )
        self._knock_count = knock_count
        if (is_knocked or is_superseded) and radar.estimate.status is not Status.UNCALIBRATED:
            sigma_px = max(radar.estimate.sigma_px, self.parameters.calibration.factory_sigma_px)
            invalid = replace(radar.estimate, sigma_px=sigma_px, status=Status.RECALIBRATING, progress=0.0)
            self._restart_radar(invalid)
            self._radar.unchecked_s = radar.unchecked_s

    def _take_scan(self, stamp_ns: int) -> RadarScan | None:
        """The unused scan nearest to the image, if there is one."""
        gap_ns = round(self.parameters.calibration.radar_max_gap_s * NS_PER_S)
        first_ns = stamp_ns - gap_ns
        if self._used_scan_ns is not None:
            first_ns = max(first_ns, self._used_scan_ns + 1)
        scans = self._scans.between(first_ns, stamp_ns + gap_ns)
        scan = min(scans, key=lambda scan: abs(scan.stamp_ns - stamp_ns), default=None)
        if scan:
            self._used_scan_ns = scan.stamp_ns
        return scan
