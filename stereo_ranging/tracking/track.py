"""One tracked object: its identity, label, motion and size."""

from __future__ import annotations

from collections.abc import Sequence
from math import atan2

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.objects import OBSTACLE_LABEL, Detection
from stereo_ranging.core.rig import Pinhole, StereoRig
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.frame_ranger import NO_SOURCE, STEREO
from stereo_ranging.ranging.sizes import Size
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import Measurement
from stereo_ranging.tracking.flow_speed import FlowSpeed
from stereo_ranging.tracking.heading import HeadingFilter
from stereo_ranging.tracking.measurements import Observation
from stereo_ranging.tracking.motion_filter import MotionFilter, expected_position_m
from stereo_ranging.tracking.motion_model import STATE_COUNT, VELOCITY
from stereo_ranging.tracking.size_history import SizeHistory
from stereo_ranging.tracking.standing import GroundMotion


class Track:
    # `start` and `note_update` set these three, in the frame in which the track is born.
    motion: MotionFilter
    last_observation: Observation
    last_point_m: tuple[float, ...]
    """x, y and z of where the track stood at that observation."""

    def __init__(self, detection: Detection, appearance: Floats, size: Size) -> None:
        self.id: int | None = None
        """None until the track is confirmed."""
        self.label, self.score = detection.label, detection.score
        self.appearance, self.size = appearance, size
        self.evidence = 0.0
        """Detections raise it and misses lower it."""
        self.age_s = self.unseen_s = self.lost_s = 0.0
        """The second is since the detector boxed it, and the third since it had any box."""
        self.tracklet: int | None = None
        self.is_started = False
        self.heading_rad = 0.0
        """As last published."""
        self.speed = FlowSpeed()
        self.size_history = SizeHistory()
        self.heading = HeadingFilter()
        self._label_lead = 0.0
        self._is_held = False
        """Its box comes from the detector's newest answer, perhaps by following."""

    @property
    def is_obstacle(self) -> bool:
        return self.label == OBSTACLE_LABEL

    @property
    def may_stand(self) -> bool:
        """A walker's speed is near the noise, and must not be taken for it."""
        return self.label != "person"

    @property
    def has_range(self) -> bool:
        return self.is_started and self.motion.source != NO_SOURCE

    @property
    def has_speed(self) -> bool:
        return self.motion.range_count >= tuning.MIN_SPEED_RANGES

    @property
    def is_on_stereo(self) -> bool:
        return self.motion.source <= STEREO

    def depth_m(self, camera: Pinhole) -> float:
        """Of the middle of its face."""
        x_m, y_m = self.motion.state[:2].tolist()
        (camera_x_m, camera_y_m, camera_z_m), (x, y, z) = (
            camera.translation_m.tolist(),
            camera.rotation[:, 2].tolist(),
        )
        return (x_m - camera_x_m) * x + (y_m - camera_y_m) * y + (self.last_point_m[2] - camera_z_m) * z

    def advance(self, duration_s: float, own_turn_rad: float) -> None:
        self.age_s += duration_s
        self.unseen_s += duration_s
        self.lost_s += duration_s
        self.size_history.advance(duration_s)
        self.heading.advance(duration_s, own_turn_rad)

    def recalibrate(self, step_px: float, rig: StereoRig) -> None:
        """Moves the track as if the new offset had always applied, so that the step is no motion."""
        self.size_history.recalibrate(step_px)
        if not self.is_on_stereo:
            return
        step_per_m, rate_m_s = (
            step_px / rig.focal_baseline_px_m,
            self.motion.state[VELOCITY] @ rig.optical_axis,
        )
        factor = 1 / min(
            max(1 + step_per_m * self.depth_m(rig.pinhole), 1 / tuning.MAX_RESCALE), tuning.MAX_RESCALE
        )
        self.motion.rescale(rig.camera_position_m, factor, -(factor**2) * step_per_m * rate_m_s)
        camera_m = rig.vehicle_from_camera.translation_m
        self.last_point_m = tuple((camera_m + (self.last_point_m - camera_m) * factor).tolist())

    def remount(self, new_from_old: Transform) -> None:
        """Moves the track as if the camera had always been known to point so."""
        old_m = np.array(self.last_point_m)
        new_m, turn = new_from_old.apply(old_m), new_from_old.rotation
        turn_rad = atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])
        place_m = np.append(self.motion.state[:2], old_m[2])
        self.motion.move(*(new_from_old.apply(place_m) - place_m)[:2].tolist())
        self.motion.turn_velocity(turn_rad)
        self.heading.advance(0.0, -turn_rad)
        self.last_point_m = tuple(new_m.tolist())

    def note_box(self, detection: Detection, has_stereo: bool, has_new_boxes: bool) -> None:
        """Only the detector's own boxes are evidence. The label is a vote, in which `obstacle` has none."""
        self.tracklet, self.lost_s = detection.tracklet, 0.0
        self._is_held = self._is_held and not has_new_boxes if detection.is_followed else True
        if self._is_held:
            self.unseen_s = 0.0
        if detection.is_followed:
            return
        label, score = detection.label, detection.score
        self.score += tuning.SCORE_GAIN * (score - self.score)
        if label == OBSTACLE_LABEL:
            self.evidence += has_stereo
            return
        weight = min(max(score / tuning.SURE_SCORE, tuning.MIN_EVIDENCE), 1)
        self.evidence += weight
        lead = self._label_lead + (weight if label == self.label else -weight)
        if lead < 0:
            self.label = label
        self._label_lead = min(abs(lead), tuning.MAX_LABEL_LEAD)

    def note_miss(self, has_new_boxes: bool) -> None:
        """A detector may find its object in only some frames, so sure boxes outlast the misses."""
        self._is_held = False
        if self.is_obstacle:
            self.evidence -= 1
        elif has_new_boxes and self.score < tuning.SURE_SCORE:
            self.evidence -= tuning.MISS_COST

    def start(self, measurement: Measurement, rig: StereoRig, ground: GroundMotion) -> None:
        self.motion = MotionFilter(measurement, ground, rig.camera_position_m, self.may_stand)
        self.is_started = True

    def note_update(self, observation: Observation, camera_m: tuple[float, float]) -> None:
        self.last_observation = observation
        self.last_point_m = (*expected_position_m(self.motion.state.tolist(), camera_m), observation.height_m)

    def can_be_confirmed(self, parameters: TrackingParameters) -> bool:
        needed = (
            parameters.obstacle_confirmation_frames if self.is_obstacle else parameters.confirmation_frames
        )
        return self.id is None and self.has_range and self.evidence >= needed

    def may_coast(self, parameters: TrackingParameters) -> bool:
        limit_s = parameters.obstacle_coast_s if self.is_obstacle else parameters.max_coast_s
        if self.id is None:
            limit_s = min(limit_s, tuning.UNCONFIRMED_COAST_S) * (self.evidence >= 0)
        return self.unseen_s <= limit_s


def filter_estimates(tracks: Sequence[Track]) -> tuple[Floats, Floats]:
    """The states and covariances, stacked."""
    states = np.array([track.motion.state for track in tracks]).reshape(-1, STATE_COUNT)
    return states, np.array([track.motion.covariance for track in tracks]).reshape(
        -1, STATE_COUNT, STATE_COUNT
    )
