"""One tracked object: its identity, label, motion and size."""

from __future__ import annotations

from collections.abc import Sequence
from math import nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import OBSTACLE_LABEL
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.frame_ranger import NO_SOURCE, SIZE, STEREO
from stereo_ranging.ranging.sizes import Size
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.measurements import Observation
from stereo_ranging.tracking.motion_filter import Measurement, MotionFilter
from stereo_ranging.tracking.motion_model import POSITION, VELOCITY
from stereo_ranging.tracking.size_history import SizeHistory
from stereo_ranging.tracking.vision_speed import VisionSpeed


class Track:
    # `start` and `note_update` set these three, in the frame in which the track is born.
    motion: MotionFilter
    last_observation: Observation
    last_point_m: Floats
    """x, y and z of where the track stood at that observation."""

    def __init__(self, label: str, score: float, appearance: Floats, size: Size) -> None:
        self.id: int | None = None
        """None until the track is confirmed."""
        self.label, self.score, self.appearance, self.size = label, score, appearance, size
        self.evidence = 0.0
        """Detections raise it and misses lower it."""
        self.age_s = self.unseen_s = 0.0
        self.is_started = self.is_coasting = False
        self.speed = VisionSpeed()
        self.size_history = SizeHistory()
        self._label_lead = 0.0

    @property
    def is_obstacle(self) -> bool:
        return self.label == OBSTACLE_LABEL

    @property
    def has_range(self) -> bool:
        return self.is_started and self.motion.source != NO_SOURCE

    @property
    def is_on_stereo(self) -> bool:
        return self.motion.source <= STEREO

    def advance(self, duration_s: float) -> None:
        self.age_s += duration_s
        self.unseen_s += duration_s
        self.speed.advance(duration_s)
        self.size_history.advance(duration_s)

    def recalibrate(self, step_px: float, depth_m: float, rig: StereoRig) -> None:
        """Moves the track as if the new offset had always applied, so that the step is no motion."""
        self.size_history.recalibrate(step_px)
        if not self.is_on_stereo:
            return
        step_per_m, rate_m_s = (
            step_px / rig.focal_baseline_px_m,
            self.motion.state[VELOCITY] @ rig.optical_axis,
        )
        factor = 1 / min(max(1 + step_per_m * depth_m, 1 / tuning.MAX_RESCALE), tuning.MAX_RESCALE)
        self.motion.rescale(rig.camera_position_m, factor, -(factor**2) * step_per_m * rate_m_s)
        self.speed.rescale(factor**2)
        camera_m = rig.vehicle_from_camera.translation_m
        self.last_point_m = camera_m + (self.last_point_m - camera_m) * factor

    def note_detection(self, label: str, score: float, has_stereo: bool, may_be_duplicate: bool) -> None:
        """The label is a running vote, in which `obstacle` has no weight."""
        self.score += tuning.SCORE_GAIN * (score - self.score)
        self.unseen_s, self.is_coasting = 0.0, False
        if label == OBSTACLE_LABEL:
            self.evidence += has_stereo
            return
        weight = min(max(score / tuning.SURE_SCORE, tuning.MIN_EVIDENCE), 1)
        self.evidence += tuning.DUPLICATE_EVIDENCE if may_be_duplicate else weight
        lead = self._label_lead + (weight if label == self.label else -weight)
        if lead < 0:
            self.label = label
        self._label_lead = min(abs(lead), tuning.MAX_LABEL_LEAD)

    def note_miss(self) -> None:
        self.evidence -= 1
        self.is_coasting = True

    def start(self, measurement: Measurement, rig: StereoRig, ego: EgoMotion) -> None:
        """An obstacle is first taken to stand still, and all else to drive along with us."""
        velocity_m_s = ego.apparent_velocity_m_s(measurement.position_m, stands_still=self.is_obstacle)
        self.motion = MotionFilter(measurement, velocity_m_s, rig.camera_position_m, self.is_obstacle)
        self.is_started = True

    def note_update(self, observation: Observation, point_m: Floats, depth_rate_m_s: float) -> None:
        self.last_observation = observation
        self.last_point_m = point_m
        self.speed.add_scales(
            observation.scales, observation.scale_weights, observation.measurement.source == SIZE
        )
        if self.motion.range_count >= tuning.MIN_SPEED_RANGES:
            self.speed.add_published(depth_rate_m_s, sum(observation.scale_weights))

    def can_be_confirmed(self, parameters: TrackingParameters) -> bool:
        needed = (
            parameters.obstacle_confirmation_frames if self.is_obstacle else parameters.confirmation_frames
        )
        return self.id is None and self.has_range and self.evidence >= needed

    def may_coast(self, parameters: TrackingParameters) -> bool:
        limit_s = parameters.obstacle_coast_s if self.is_obstacle else parameters.max_coast_s
        return self.unseen_s <= limit_s and (self.id is not None or self.evidence >= 0)


def face_points_m(tracks: Sequence[Track]) -> Floats:
    """(N, 3): the middle of each track's face. NaN for a track that was born in this frame."""
    points_m = [
        (*track.motion.state[POSITION].tolist(), track.last_point_m.item(2))
        if track.is_started
        else (nan,) * 3
        for track in tracks
    ]
    return np.array(points_m).reshape(-1, 3)


def track_depths_m(tracks: Sequence[Track], rig: StereoRig) -> Floats:
    return rig.depths_m(face_points_m(tracks))
