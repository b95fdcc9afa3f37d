"""From a frame's disparities to its tracks and its lead."""

from operator import attrgetter, sub

from stereo_ranging.calibration.estimates import uncalibrated, widened
from stereo_ranging.calibration.fusion import is_outdated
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
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.health.input_check import InputCheck
from stereo_ranging.parameters import Parameters
from stereo_ranging.planning.free_distance import free_distance
from stereo_ranging.planning.lead import LeadSelector
from stereo_ranging.planning.own_path import PathPredictor
from stereo_ranging.ranging.frame_errors import FrameErrors
from stereo_ranging.ranging.frame_ranger import FrameRanger, unranged
from stereo_ranging.tracking.ego_motion import EgoMotionEstimator
from stereo_ranging.tracking.tracker import Tracker
from stereo_ranging.tracking.warm_up import warm_up_frames


class ScenePipeline:
    """The stages that need no images."""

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
        self.offset, self.misalignment = uncalibrated(self.parameters).disparity, ALIGNED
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
        # The checks' first votes count for long, so their sigma covers both the newer and the older offset.
        change_px = self.offset.offset_px - offset.offset_px
        less_certain = widened(max(self.offset, offset, key=attrgetter("sigma_px")), change_px**2)
        errors = FrameErrors(
            Misalignment(*map(sub, self.misalignment, evidence.misalignment)),
            dynamics.exposure_gap_s(evidence.stamp_gap_ns),
            dynamics.gap_sigma_s,
            visual.at(disparities.stamp_ns) if visual else self.own_motion,
            dynamics.bent_patches,
            evidence.shift_px,
        )
        disparities = errors.removed_from(disparities)
        verdict = self._health.judge(disparities, evidence, less_certain, visual, parameters)
        ego = self._motion.update(disparities.stamp_ns, verdict, parameters.tracking)
        path = self._paths.update(ego.own, ego.duration_s, vehicle.width_m)
        ranges = FrameRanger(verdict.disparities, self.offset, parameters.ranging)
        objects, tracks = self._tracker.update(
            ranges, ego, path, verdict.resets_tracks, parameters.tracking, evidence.has_new_boxes
        )
        motions = ego.own, verdict.alternative_motion
        road_offset_px = self.offset.offset_px + errors.distant_px(disparities.rig)
        free = free_distance(verdict.view, path, motions, disparities.rig, road_offset_px, vehicle)
        scene = TrackedScene(
            disparities.stamp_ns,
            objects + unranged(verdict.withheld),
            verdict.qualified(tracks),
            path,
            free=free,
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
    for disparities in warm_up_frames():
        stages.add_odometry(Odometry(disparities.stamp_ns, 0.0, 0.0, 0.0))
        stages.update(disparities, OffsetEstimate(0.01, 0.1))
