"""The tracks as `autoware_perception_msgs`.

As in Autoware, a pose is the box's centre, with its covariance in the header's frame. A twist is over the
ground, and it and its covariance are along the object's own axes.
"""

from __future__ import annotations

import secrets
from math import cos, isfinite, pi, sin
from typing import Any

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import PublishedTrack, SpeedStatus, TrackedScene
from stereo_ranging.ros.messages.parts import (
    Message,
    MessageFactory,
    flat,
    header_message,
    pose_message,
    vector_message,
)

TRACKED_OBJECTS = "autoware_perception_msgs/msg/TrackedObjects"
DETECTED_OBJECTS = "autoware_perception_msgs/msg/DetectedObjects"

_CLASSES = {"car": 1, "van": 1, "truck": 2, "bus": 3, "motorcycle": 5, "bicycle": 6, "person": 7}
_UNKNOWN_CLASS = 0
_MAX_CAR_AREA_M2 = 12.1
"""Autoware's tracker associates no larger footprint with a car, and its own detectors call that a truck."""
_BOUNDING_BOX, _CYLINDER = 0, 1
_UNAVAILABLE, _SIGN_UNKNOWN, _AVAILABLE = 0, 1, 2
_MAX_HEADING_SIGMA_RAD = 0.5
_UNKNOWN_VARIANCE = 1e4
_TILT_SIGMA_RAD = 0.1
_CENTRE_SPREAD = 0.1
"""Of each side: the centre lies behind what is measured, by half of a size that is partly assumed."""
_STATIONARY_M_S = 1.0
_RUN = secrets.token_bytes(8)
"""Half of each UUID, so that a restarted tracker repeats none."""


def tracked_objects_message(new: MessageFactory, scene: TrackedScene, vehicle_frame: str) -> Message:
    objects = [_tracked_object(new, track) for track in scene.tracks]
    return new(TRACKED_OBJECTS, header=header_message(new, scene.stamp_ns, vehicle_frame), objects=objects)


def detected_objects_message(new: MessageFactory, scene: TrackedScene, vehicle_frame: str) -> Message:
    """The tracks that were detected in this frame."""
    objects = [_detected_object(new, track) for track in scene.boxed_tracks]
    return new(DETECTED_OBJECTS, header=header_message(new, scene.stamp_ns, vehicle_frame), objects=objects)


def _tracked_object(new: MessageFactory, track: PublishedTrack) -> Message:
    no_acceleration = new(
        "geometry_msgs/msg/Accel", **dict.fromkeys(("linear", "angular"), vector_message(new, (0, 0, 0)))
    )
    most_m_s = np.hypot(*track.absolute_velocity_m_s) + np.sqrt(track.covariance[2:, 2:].trace())
    kinematics = new(
        "autoware_perception_msgs/msg/TrackedObjectKinematics",
        **_kinematics(new, track),
        acceleration_with_covariance=new(
            "geometry_msgs/msg/AccelWithCovariance",
            accel=no_acceleration,
            covariance=flat(_UNKNOWN_VARIANCE * np.eye(6)),
        ),
        is_stationary=bool(_has_twist(track) and most_m_s < _STATIONARY_M_S),
    )
    uuid = np.frombuffer(int(track.id).to_bytes(8, "little") + _RUN, np.uint8).copy()
    return new(
        "autoware_perception_msgs/msg/TrackedObject",
        object_id=new("unique_identifier_msgs/msg/UUID", uuid=uuid),
        kinematics=kinematics,
        **_appearance(new, track),
    )


def _detected_object(new: MessageFactory, track: PublishedTrack) -> Message:
    kinematics = new(
        "autoware_perception_msgs/msg/DetectedObjectKinematics",
        **_kinematics(new, track),
        has_position_covariance=True,
        has_twist=_has_twist(track),
        has_twist_covariance=_has_twist(track),
    )
    return new(
        "autoware_perception_msgs/msg/DetectedObject", kinematics=kinematics, **_appearance(new, track)
    )


def _appearance(new: MessageFactory, track: PublishedTrack) -> dict[str, Any]:
    size_m, kind = track.size_m.copy(), _CYLINDER if track.label == "person" else _BOUNDING_BOX
    if kind == _CYLINDER:
        size_m[:2] = size_m[:2].max()
    elif not _has_heading(track) and abs(sin(track.heading_rad)) > abs(cos(track.heading_rad)):
        size_m[:2] = size_m[1::-1].copy()  # Its long side lies along the nearer of our axes.
    label = _CLASSES.get(track.label, _UNKNOWN_CLASS)
    if label == _CLASSES["car"] and size_m[0] * size_m[1] > _MAX_CAR_AREA_M2:
        label = _CLASSES["truck"]
    return {
        "existence_probability": float(track.score),
        "classification": [
            new("autoware_perception_msgs/msg/ObjectClassification", label=label, probability=1.0)
        ],
        "shape": new(
            "autoware_perception_msgs/msg/Shape",
            type=kind,
            footprint=new("geometry_msgs/msg/Polygon", points=[]),
            dimensions=vector_message(new, size_m),
        ),
    }


def _kinematics(new: MessageFactory, track: PublishedTrack) -> dict[str, Any]:
    """Autoware wants an orientation that is not available left empty, and the axes are then ours."""
    has_heading = _has_heading(track)
    yaw_rad, yaw_sigma_rad = (track.heading_rad, track.heading_sigma_rad) if has_heading else (0.0, pi / 2)
    turn, centre_sigmas_m = _turn(yaw_rad), _CENTRE_SPREAD * track.size_m
    pose = np.diag(np.array([0, 0, centre_sigmas_m[2], _TILT_SIGMA_RAD, _TILT_SIGMA_RAD, yaw_sigma_rad]) ** 2)
    pose[:2, :2] = track.covariance[:2, :2] + turn * centre_sigmas_m[:2] ** 2 @ turn.T
    velocity_m_s, twist = np.zeros(3), _UNKNOWN_VARIANCE * np.eye(6)
    if _has_twist(track):
        velocity_m_s[:2] = track.absolute_velocity_m_s @ turn
        twist[:2, :2] = turn.T @ track.covariance[2:, 2:] @ turn
    motion = new(
        "geometry_msgs/msg/Twist",
        linear=vector_message(new, velocity_m_s),
        angular=vector_message(new, (0, 0, 0)),
    )
    return {
        "pose_with_covariance": new(
            "geometry_msgs/msg/PoseWithCovariance",
            pose=pose_message(new, track.centre_m, yaw_rad),
            covariance=flat(pose),
        ),
        "twist_with_covariance": new(
            "geometry_msgs/msg/TwistWithCovariance", twist=motion, covariance=flat(twist)
        ),
        "orientation_availability": (
            _UNAVAILABLE if not has_heading else _AVAILABLE if track.heading_is_directed else _SIGN_UNKNOWN
        ),
    }


def _has_heading(track: PublishedTrack) -> bool:
    return track.heading_sigma_rad < _MAX_HEADING_SIGMA_RAD


def _has_twist(track: PublishedTrack) -> bool:
    return track.speed_status is not SpeedStatus.UNKNOWN and isfinite(track.absolute_velocity_m_s[0])


def _turn(yaw_rad: float) -> Floats:
    return np.array([[cos(yaw_rad), -sin(yaw_rad)], [sin(yaw_rad), cos(yaw_rad)]])
