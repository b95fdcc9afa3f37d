"""All the stages in one process. The nodes call the same stages, so both give the same results."""

from operator import attrgetter, sub

from stereo_ranging.calibration.correction import corrected, warm_up
from stereo_ranging.calibration.estimates import uncalibrated_disparity, widened
from stereo_ranging.calibration.fusion import is_outdated
from stereo_ranging.calibration.mount import remounted
from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.calibration.rig_calibrator import RigCalibrator
from stereo_ranging.calibration.sampler import PairSampler
from stereo_ranging.calibration.store import CalibrationFile
from stereo_ranging.core.evidence import NO_EVIDENCE, FrameEvidence
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import ObjectDisparities, TrackedScene
from stereo_ranging.core.offsets import (
    ALIGNED,
    STEADY,
    Misalignment,
    OffsetEstimate,
    RigDynamics,
    RigEstimate,
)
from stereo_ranging.core.planning import NO_PATH
from stereo_ranging.core.results import FrameResult, skipped_result
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Frame, Odometry
from stereo_ranging.core.stopwatch import Stopwatch
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.detection.detector import Detector
from stereo_ranging.health.input_check import InputCheck
from stereo_ranging.health.radar import RadarCheck
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.matcher import Matcher
from stereo_ranging.parameters import Parameters
from stereo_ranging.planning.free_distance import free_distance
from stereo_ranging.planning.lead import LeadSelector
from stereo_ranging.planning.own_path import PathPredictor, path_to_view
from stereo_ranging.planning.view.viewer import view_road, warm_up_view
from stereo_ranging.ranging.frame_errors import FrameErrors
from stereo_ranging.ranging.frame_ranger import FrameRanger, unranged
from stereo_ranging.tracking.ego_motion import EgoMotionEstimator
from stereo_ranging.tracking.practice import practice_frames
from stereo_ranging.tracking.tracker import Tracker


class ScenePipeline:
    """The stages that need no images. The tracker node runs just these."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.findings = Findings()
        self._tracker = Tracker()
        self.reset()

    def reset(self) -> None:
        self._health, self._motion = InputCheck(self.findings), EgoMotionEstimator()
        self._paths, self._leads = PathPredictor(), LeadSelector()
        self._tracker.forget_tracks()
        self.path = NO_PATH
        self.stereo_fault = ""
        """Why stereo was not trusted in the latest frame."""
        self.own_motion: Odometry | None = None
        self.offset, self.misalignment = uncalibrated_disparity(self.parameters), ALIGNED
        """These two are as they were applied to the latest frame."""

    def add_odometry(self, odometry: Odometry) -> None:
        self._health.add_odometry(odometry, self.parameters)

    def update(
        self,
        disparities: ObjectDisparities,
        offset: OffsetEstimate,
        by_images: RigEstimate | None = None,
        evidence: FrameEvidence = NO_EVIDENCE,
        dynamics: RigDynamics = STEADY,
    ) -> TrackedScene:
        """`by_images` may be of this very frame. Without `evidence`, no road is clear."""
        parameters, vehicle = self.parameters, self.parameters.vehicle
        visual = by_images.odometry if by_images else None
        self._choose_calibration(disparities.stamp_ns, offset, by_images, evidence)
        # The checks take the less sure offset, as their first votes count for long.
        cautious, offset = max(self.offset, offset, key=attrgetter("sigma_px")), self.offset
        errors = FrameErrors(
            Misalignment(*map(sub, self.misalignment, evidence.misalignment)),
            dynamics.exposure_gap_s(evidence.stamp_gap_ns),
            dynamics.gap_sigma_s,
            visual.at(disparities.stamp_ns) if visual else self.own_motion,
            dynamics.bent_patches,
            evidence.shift_px,
        )
        disparities = errors.removed_from(disparities)
        verdict = self._health.judge(disparities, evidence, cautious, visual, parameters)
        ego = self._motion.update(disparities.stamp_ns, verdict, parameters.tracking)
        path = self._paths.update(ego.own, ego.duration_s, vehicle.width_m)
        ranges = FrameRanger(verdict.disparities, offset, parameters.ranging)
        objects, tracks = self._tracker.update(ranges, ego, path, verdict.voids_tracks, parameters.tracking)
        motions = ego.own, verdict.rival_motion
        road_offset_px = offset.offset_px + errors.distant_px(disparities.rig)
        free = free_distance(verdict.view, path, motions, disparities.rig, road_offset_px, vehicle)
        scene = TrackedScene(
            disparities.stamp_ns, objects + unranged(verdict.withheld), tracks, path, free=free
        )
        self.path, self.stereo_fault, self.own_motion = path, verdict.stereo_fault, ego.own
        return self._leads.update(scene, ego, verdict)

    def _choose_calibration(
        self, stamp_ns: int, offset: OffsetEstimate, by_images: RigEstimate | None, evidence: FrameEvidence
    ) -> None:
        self.offset, self.misalignment = offset, evidence.misalignment
        if by_images and is_outdated(offset, by_images, self.parameters.calibration.factory_sigma_px):
            newer = by_images.disparity_offset
            unseen_px = 0.0 if newer.stamp_ns == stamp_ns else by_images.jump_px
            self.offset, self.misalignment = widened(newer, unseen_px**2), by_images.misalignment


def warm_up_scene() -> None:
    """Loads or compiles the loops now, so that the first frames are as quick as the rest."""
    stages = ScenePipeline(Parameters())
    for disparities in practice_frames():
        stages.update(disparities, OffsetEstimate(0.0, 0.1))


class Pipeline:
    """Give it each frame of a recording in turn. `has_boxes` says whether they bring a detector's boxes."""

    def __init__(self, parameters: Parameters, has_boxes: bool = True) -> None:
        self.parameters = parameters = with_box_source(parameters, has_boxes)
        self.kernels = kernels = choose_kernels(parameters.stereo.backend)
        templates = parameters.stereo.method == "template"
        self._detector = Detector(parameters, kernels)
        self.provider = self._detector.provider
        self._matcher = Matcher(
            parameters, kernels, templates, dense=parameters.dense.enabled or not templates
        )
        self._scene = ScenePipeline(parameters)
        self._calibrator = RigCalibrator(parameters, kernels)
        self._refiner = ObjectRefiner(parameters) if templates else RadarRefiner(parameters)
        self._radar_check = RadarCheck(parameters)
        self._last: FrameResult | None = None
        warm_up()
        warm_up_view()

    def step(self, frame: Frame) -> FrameResult:
        if frame.unrelated or self._last is None:
            self._restart(frame.pair.rig)
        for scan in frame.radar:
            self._refiner.add_radar(scan)
            self._radar_check.add_radar(scan)
        for odometry in frame.odometry:
            self._scene.add_odometry(odometry)
            self._calibrator.add_odometry(odometry)
        skipped = skipped_result(frame, self._last, self.parameters.detection.boxes)
        self._last = skipped or self._process(frame)
        return self._last

    def _process(self, frame: Frame) -> FrameResult:
        # Calibration as learnt from earlier frames.
        calibrator, offset = self._calibrator, self._refiner.estimate
        vertical, earlier, dynamics = calibrator.vertical, calibrator.estimate, calibrator.dynamics
        mount_error, path = calibrator.mount.error, path_to_view(self._scene.path, earlier.odometry)
        vehicle = self.parameters.vehicle
        with Stopwatch() as total:
            # On a GPU, what is submitted here runs while the detector does.
            is_sampled = self._sampler.takes(frame.pair.stamp_ns, self.parameters, dynamics.sample_period_s)
            finish_calibration = calibrator.submit(frame.pair) if is_sampled else None
            lag = dynamics.lag(frame.pair, earlier.odometry)
            warp = earlier.misalignment, lag.turn_px
            with Stopwatch() as correcting:
                pair = remounted(corrected(frame.pair, *warp), mount_error)
            match = self._matcher.submit(pair, vertical)

            # From images to tracks.
            with Stopwatch() as detecting:
                detections = self._detector.detect(pair, frame.boxes, vertical, path)
                view = view_road(
                    pair, detections.road, vertical.offset_px, path, vehicle, lag.ahead_baselines
                )
            disparities = match.result(detections)
            if finish_calibration:
                finish_calibration(detections)
            awaits = is_sampled and dynamics.is_awaited
            by_images = calibrator.estimate if awaits else earlier
            dynamics = calibrator.dynamics if awaits else dynamics
            evidence = FrameEvidence.of(detections, view, warp, pair.stamp_gap_ns, awaits)
            scene = self._scene.update(disparities, offset, by_images, evidence, dynamics)

            # Each estimator learns from data that its own correction has not touched.
            self._radar_check.update(disparities, offset.offset_px)
            if isinstance(self._refiner, ObjectRefiner):
                self._refiner.update(disparities, earlier)
            elif match.disparity_map:
                self._refiner.update(match.disparity_map, earlier)
        return FrameResult(
            scene,
            vertical,
            self._scene.offset,
            detecting.ms + correcting.ms,
            match.match_ms,
            total.ms,
            self._scene.stereo_fault,
            match.disparity_map,
            self._scene.misalignment,
            self._scene.own_motion,
            mount_error,
            calibrator.dynamics,
        )

    def _restart(self, rig: StereoRig) -> None:
        self._sampler = PairSampler()
        stages = (
            self._detector,
            self._matcher,
            self._calibrator,
            self._refiner,
            self._radar_check,
            self._scene,
        )
        for stage in stages:
            stage.reset()
        saved = CalibrationFile.of(self.parameters).load(rig)
        self._calibrator.restore_vertical(saved.vertical or self._calibrator.vertical)
        self._calibrator.restore(self._calibrator.estimate.with_saved(saved.misalignment, saved.disparity))
        self._calibrator.restore_dynamics(saved.dynamics or STEADY)
        self._refiner.restore(saved.disparity or self._refiner.estimate)
