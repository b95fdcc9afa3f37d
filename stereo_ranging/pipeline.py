"""All the stages in one process. The nodes call the same stages, so both give the same results."""

from stereo_ranging.calibration.rig_calibrator import RigCalibrator
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Frame
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.matcher import Matcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.wiring.images import ImagePipeline
from stereo_ranging.wiring.radar import RadarPipeline
from stereo_ranging.wiring.saved import saved_estimates
from stereo_ranging.wiring.scene import ScenePipeline


class Pipeline:
    """Give it each frame of a recording in turn. `has_boxes` says whether they bring a detector's boxes."""

    def __init__(self, parameters: Parameters, has_boxes: bool = True) -> None:
        self.parameters = parameters = with_box_source(parameters, has_boxes)
        self.kernels = kernels = choose_kernels(parameters.stereo.backend)
        is_dense = parameters.stereo.method != "template"
        self._images = ImagePipeline(parameters, kernels)
        self._matcher = Matcher(parameters, kernels, not is_dense, dense=is_dense or parameters.dense.enabled)
        self._scene = ScenePipeline(parameters)
        self._calibrator = RigCalibrator(parameters, kernels)
        self._radar = RadarPipeline(parameters, is_dense)
        self.provider = self._images.detector.provider
        self._is_started = False

    def step(self, frame: Frame) -> FrameResult:
        if frame.unrelated or not self._is_started:
            self._restart(frame.pair.rig)
        for scan in frame.radar:
            self._radar.add_radar(scan)
        for odometry in frame.odometry:
            self._scene.add_odometry(odometry)
            self._calibrator.add_odometry(odometry)
        return self._process(frame)

    def _process(self, frame: Frame) -> FrameResult:
        earlier = self._calibrator.estimates._replace(disparity=self._radar.estimates.disparity)
        with Stopwatch() as total:
            corrected = self._images.correct(frame.pair, earlier)
            # On a GPU, what is submitted here runs while the detector does.
            finish_calibration = self._calibrator.submit(frame.pair) if corrected.is_sampled else None
            match = self._matcher.submit(corrected.pair, earlier.vertical)
            answer = None if frame.boxes is None else Answer(frame.pair.stamp_ns, frame.boxes)
            detections, evidence, detect_ms = self._images.look(corrected, answer, self._scene.path)
            disparities = match.result(detections)
            if finish_calibration:
                finish_calibration(detections)
            known = self._calibrator.estimates if evidence.awaits_calibration else earlier
            scene = self._scene.update(
                disparities, earlier.disparity, known.by_images, evidence, known.dynamics
            )
            if self._radar.takes(disparities.stamp_ns):
                self._radar.update(disparities, earlier.by_images)
                if match.disparity_map:
                    self._radar.update(match.disparity_map, earlier.by_images)
        return FrameResult(
            scene.with_ground_at(frame.pair.rig.ground_z_m),
            earlier.vertical,
            self._scene.offset,
            detect_ms,
            match.match_ms,
            total.ms,
            self._scene.stereo_fault,
            match.disparity_map,
            self._scene.misalignment,
            self._scene.own_motion,
            earlier.mount,
            self._calibrator.dynamics,
        )

    def _restart(self, rig: StereoRig) -> None:
        self._is_started = True
        for stage in self._images, self._matcher, self._calibrator, self._radar, self._scene:
            stage.reset()
        saved = saved_estimates(self.parameters, rig)
        self._calibrator.restore(saved)
        self._radar.restore(saved)
