"""From radar and raw disparities to the disparity offset, and the check that radar fits at all."""

from stereo_ranging.calibration.estimates import uncalibrated
from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.objects import ObjectDisparities
from stereo_ranging.core.offsets import Estimates, RigEstimate
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.health.radar import RadarCheck
from stereo_ranging.parameters import Parameters

_PERIOD_NS = 90_000_000
"""A camera of 10 Hz, with some jitter, loses no frame to it."""


class RadarPipeline:
    def __init__(self, parameters: Parameters, is_dense: bool) -> None:
        """`is_dense` says that the offset is learnt from maps, rather than from objects."""
        self.parameters = parameters
        self._refiner = RadarRefiner(parameters) if is_dense else ObjectRefiner(parameters)
        self._check = RadarCheck(parameters)
        self.findings = self._check.findings
        self._taken_ns = 0

    @property
    def estimates(self) -> Estimates:
        """Only the disparity offset is learnt here."""
        return uncalibrated(self.parameters)._replace(disparity=self._refiner.estimate)

    def restore(self, known: Estimates) -> None:
        self._refiner.restore(known.disparity)

    def reset(self) -> None:
        self._refiner.reset()
        self._check.reset()
        self._taken_ns = 0

    def takes(self, stamp_ns: int) -> bool:
        """Whether this frame is to `update` it. Frames that are close together repeat each other's errors."""
        if 0 < stamp_ns - self._taken_ns < _PERIOD_NS:
            return False
        self._taken_ns = stamp_ns
        return True

    def add_radar(self, scan: RadarScan) -> None:
        self._refiner.add_radar(scan)
        self._check.add_radar(scan)

    def update(self, raw: ObjectDisparities | DisparityMap, by_images: RigEstimate | None = None) -> None:
        """Takes a frame's objects, and its map where there is one."""
        refiner = self._refiner
        refiner.parameters = self._check.parameters = self.parameters
        if isinstance(raw, ObjectDisparities):
            self._check.update(raw, refiner.estimate.offset_px)
            if isinstance(refiner, ObjectRefiner):
                refiner.update(raw, by_images)
        elif isinstance(refiner, RadarRefiner):
            refiner.update(raw, by_images)
