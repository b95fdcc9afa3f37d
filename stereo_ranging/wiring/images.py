"""From a raw pair to the corrected one, its boxes and its free road."""

from typing import NamedTuple

from stereo_ranging.calibration.correction import corrected
from stereo_ranging.calibration.mount import remounted
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.core.evidence import FrameEvidence
from stereo_ranging.core.objects import Detections
from stereo_ranging.core.offsets import Estimates, Lag, Misalignment
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.detector import Detector
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.health.stamps import StampCheck
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.planning.own_path import path_to_view
from stereo_ranging.planning.view.viewer import view_road, warm_up_view


class CorrectedPair(NamedTuple):
    pair: StereoPair
    is_sampled: bool
    """Calibration is to get the raw pair."""
    known: Estimates
    lag: Lag
    warp_ms: float


class Sight(NamedTuple):
    detections: Detections
    evidence: FrameEvidence
    detect_ms: float


class ImagePipeline:
    """Call `correct`, and then `look`. A matcher can start on the pair in between."""

    def __init__(self, parameters: Parameters, kernels: Kernels, is_live: bool = False) -> None:
        """`detection.boxes` must be settled."""
        self.parameters = parameters
        self.detector, self._sampler = Detector(parameters, kernels, is_live), PairSampler()
        self._stamps = StampCheck()
        # These load their kernels now, so that no frame waits for that.
        corrected(warm_up_pair(), Misalignment(roll_rad=1e-3))
        warm_up_view()

    def reset(self, unrelated: bool = True) -> None:
        """Calibration starts again. With `unrelated`, the next pair is of another scene too."""
        self._sampler = PairSampler()
        if unrelated:
            self.detector.reset()
            self._stamps = StampCheck()

    def correct(self, raw: StereoPair, known: Estimates) -> CorrectedPair:
        is_sampled = self._sampler.takes(raw.stamp_ns, self.parameters, known.dynamics.sample_period_s)
        lag = known.dynamics.lag(raw, known.by_images.odometry)
        with Stopwatch() as watch:
            pair = remounted(corrected(raw, known.by_images.misalignment, lag.turn_px), known.mount)
        return CorrectedPair(pair, is_sampled, known, lag, watch.ms)

    def look(self, frame: CorrectedPair, boxes: Answer | None, last_path: OwnPath) -> Sight:
        pair, is_sampled, known, lag, warp_ms = frame
        path, vehicle = path_to_view(last_path, known.by_images.odometry), self.parameters.vehicle
        self.detector.parameters = self.parameters
        with Stopwatch() as watch:
            found = self.detector.detect(pair, boxes, known.vertical, path)
            view = view_road(pair, found.road, known.vertical.offset_px, path, vehicle, lag.ahead_baselines)
        evidence = FrameEvidence(
            view,
            found.image_change,
            found.broken_box_count,
            known.by_images.misalignment,
            lag.turn_px,
            pair.stamp_gap_ns,
            awaits_calibration=is_sampled and known.dynamics.is_awaited,
            has_new_boxes=found.has_new_boxes,
            boxes_age_s=found.boxes_age_s,
            wrong_step=self._stamps.wrong_step(pair),
        )
        return Sight(found, evidence, warp_ms + watch.ms)
