"""The seven stages in one process. The nodes call the same stage objects, so the two cannot disagree."""

from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.calibration.rectification import RectificationEstimator
from stereo_ranging.calibration.store import load_calibration
from stereo_ranging.core.results import FrameResult, skipped_result
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Frame
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.detection.detector import Detector
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.matching.dense_objects import object_disparities
from stereo_ranging.matching.pair_check import PairCheck, trusted_detections
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.tracking.tracker import Tracker


class Pipeline:
    """Give it each frame of a recording in turn. `has_boxes` says whether they bring a detector's boxes."""

    def __init__(self, parameters: Parameters, has_boxes: bool = True) -> None:
        self.parameters = parameters = with_box_source(parameters, has_boxes)
        self.kernels = kernels = choose_kernels(parameters.stereo.backend)
        by_template = parameters.stereo.method == "template"
        self._detector = Detector(parameters, kernels)
        self._pair_check = PairCheck(parameters)
        self._template = TemplateMatcher(parameters, kernels) if by_template else None
        self._dense = (
            DenseMatcher(parameters, kernels) if parameters.dense.enabled or not by_template else None
        )
        self._rectification = RectificationEstimator(parameters, kernels)
        self._refiner = ObjectRefiner(parameters) if by_template else RadarRefiner(parameters)
        self._tracker = Tracker(parameters)
        self._last: FrameResult | None = None

    def step(self, frame: Frame) -> FrameResult:
        self._take_in(frame)
        self._last = skipped_result(frame, self._last, self.parameters.detection.boxes) or self._work_on(
            frame
        )
        return self._last

    def _work_on(self, frame: Frame) -> FrameResult:
        with Stopwatch() as total:
            pair, detecting, matching = frame.pair, Stopwatch(), Stopwatch()
            # A map that is only made beside template matching is no part of its time.
            mapping = Stopwatch() if self._template else matching
            # What this frame teaches applies from the next one on.
            vertical, offset = self._rectification.estimate, self._refiner.estimate
            fault = self._pair_check.fault(pair, vertical.offset_px)

            # On a GPU, these two run while the detector does.
            offset_search = self._rectification.submit(pair)
            with mapping:
                dense = self._dense.submit(pair, vertical.offset_px, fault) if self._dense else None
            with detecting:
                detections = self._detector.detect(pair, frame.boxes, vertical.offset_px)
            detections = trusted_detections(detections, fault)

            with mapping:
                disparity_map = dense.result() if dense else None
            with matching:
                if self._template:
                    disparities = self._template.match(pair, detections, vertical, fault)
                elif disparity_map:
                    disparities = object_disparities(disparity_map, detections, self.parameters, fault)
            scene = self._tracker.update(disparities, offset)

            offset_search.result()
            if isinstance(self._refiner, ObjectRefiner):
                self._refiner.update(disparities)
            elif disparity_map:
                self._refiner.update(disparity_map)
        return FrameResult(scene, vertical, offset, detecting.ms, matching.ms, total.ms, fault, disparity_map)

    def _take_in(self, frame: Frame) -> None:
        if frame.unrelated or self._last is None:
            self._start_afresh(frame.pair.rig)
        for scan in frame.radar:
            self._refiner.add_radar(scan)
        for odometry in frame.odometry:
            self._tracker.add_odometry(odometry)

    def _start_afresh(self, rig: StereoRig) -> None:
        for stage in (self._pair_check, self._rectification, self._refiner, self._tracker):
            stage.reset()
        path = self.parameters.calibration.file
        saved = load_calibration(path, rig) if path else {}
        for key, estimator in (
            ("vertical", self._rectification),
            (self.parameters.stereo.method, self._refiner),
        ):
            if key in saved:
                estimator.restore(saved[key])
