"""Tracks and radar targets as rviz markers.

Each array begins by deleting all that came before, so a dead track vanishes even where a message was lost.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from stereo_ranging.core.objects import PublishedTrack, SpeedStatus, TrackedScene
from stereo_ranging.core.planning import LeadStatus, OwnPath
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.ros.messages.parts import (
    Message,
    MessageFactory,
    header_message,
    point_message,
    pose_message,
    vector_message,
)

Colour = tuple[float, float, float, float]

# The constants of visualization_msgs/Marker, which a bag's types and rclpy's hold in different ways.
_ARROW, _CUBE, _CYLINDER, _LINE_STRIP, _SPHERE_LIST, _TEXT = 0, 1, 3, 4, 7, 9
_ADD, _DELETE_ALL = 0, 3
_ID_RANGE = 2**31

_SEEN: Colour = (0.2, 0.8, 0.4, 0.6)
_LEAD: Colour = (1.0, 0.5, 0.2, 0.8)
_PATH: Colour = (0.9, 0.9, 0.9, 0.7)
_FREE: Colour = (0.35, 0.85, 0.45, 1.0)
_COASTING: Colour = (0.6, 0.6, 0.6, 0.35)
_UNCERTAINTY: Colour = (0.3, 0.6, 1.0, 0.4)
_VELOCITY: Colour = (1.0, 0.8, 0.2, 1.0)
_RADAR: Colour = (1.0, 0.3, 0.8, 1.0)
_WHITE: Colour = (1.0, 1.0, 1.0, 1.0)

_ELLIPSE_SIGMAS = 2.0
_ARROW_SPAN_S = 1.0
_LEAST_ARROW_M = 0.2
_ARROW_SHAFT_HEAD_LENGTH_M = (0.2, 0.5, 0.8)
_PATH_REACH_M, _PATH_LINE_M = 150.0, 0.12
_FREE_LINE_M, _STATUS_PLACE_M = 0.25, (0.0, 0.0, 3.0)
_LEAST_SIZE_M = 0.05  # rviz warns of a scale of zero
_RADAR_DIAMETER_M = 0.7
_LEAST_TEXT_HEIGHT_M = 0.8
_TEXT_HEIGHT_PER_RANGE = 0.015  # Far labels grow, to stay legible from behind our vehicle
_SPACE_WIDTH_PER_HEIGHT = 0.3
_LIFETIME_S = 1  # So that nothing stale stays on show once the publisher has stopped


def track_markers(new: MessageFactory, scene: TrackedScene, vehicle_frame: str) -> Message:
    """Our path, how far it is free, and each track's box, label, two-sigma ellipse and second of motion."""
    pen = _Pen(new, header_message(new, scene.stamp_ns, vehicle_frame))
    tracks = (_draw_track(pen, track, track.id == scene.lead.track_id) for track in scene.tracks)
    return pen.array(chain(*tracks, _draw_path(pen, scene.path, scene.ground_z_m), _draw_free(pen, scene)))


def radar_markers(
    new: MessageFactory, scan: RadarScan, vehicle_frame: str, ground_z_m: float = 0.0
) -> Message:
    """A scan's heights count from the ground."""
    pen = _Pen(new, header_message(new, scan.stamp_ns, vehicle_frame))
    if not len(scan.positions_m):
        return pen.array([])
    scale, points_m = [_RADAR_DIAMETER_M] * 3, scan.positions_m + np.array([0, 0, ground_z_m])
    return pen.array([pen.marker("radar", 0, _SPHERE_LIST, _RADAR, scale, points_m=points_m)])


def _draw_path(pen: _Pen, path: OwnPath, ground_z_m: float) -> Iterator[Message]:
    for number, side in enumerate((-0.5, 0.5) if path.width_m else ()):
        edge_m = path.points_m(_PATH_REACH_M, side * path.width_m) + np.array([0, 0, ground_z_m])
        yield pen.marker("path", number, _LINE_STRIP, _PATH, (_PATH_LINE_M, 0, 0), points_m=edge_m)


def _draw_free(pen: _Pen, scene: TrackedScene) -> Iterator[Message]:
    colour = _LEAD if scene.lead.status is LeadStatus.UNTRUSTED else _FREE
    ground_m = np.array([0, 0, scene.ground_z_m])
    if len(outline_m := scene.free.outline_m(scene.path) + ground_m):
        yield pen.marker("free_distance", 0, _LINE_STRIP, _FREE, (_FREE_LINE_M, 0, 0), points_m=outline_m)
    scale = (_SPACE_WIDTH_PER_HEIGHT * _LEAST_TEXT_HEIGHT_M, 0, _LEAST_TEXT_HEIGHT_M)
    yield pen.marker("status", 0, _TEXT, colour, scale, ground_m + _STATUS_PLACE_M, text=scene.status_text)


def _draw_track(pen: _Pen, track: PublishedTrack, is_lead: bool) -> Iterator[Message]:
    size_m = np.fmax(track.size_m, _LEAST_SIZE_M)
    colour = _LEAD if is_lead else _COASTING if track.unseen_s > 0 else _SEEN
    yield pen.marker("boxes", track.id, _CUBE, colour, size_m, track.centre_m, track.heading_rad)
    yield _label(pen, track, size_m[2])
    yield _ellipse(pen, track)
    travel_m = np.append(track.velocity_m_s, 0) * _ARROW_SPAN_S
    if track.speed_status is not SpeedStatus.UNKNOWN and np.linalg.norm(travel_m) >= _LEAST_ARROW_M:
        ends_m = [track.position_m, track.position_m + travel_m]
        yield pen.marker(
            "velocities", track.id, _ARROW, _VELOCITY, _ARROW_SHAFT_HEAD_LENGTH_M, points_m=ends_m
        )


def _label(pen: _Pen, track: PublishedTrack, box_height_m: float) -> Message:
    range_m = math.hypot(*track.position_m[:2])
    text = f"{track.label} {track.id}\n{range_m:.1f} m"
    if track.speed_status is not SpeedStatus.UNKNOWN:
        text += f", {track.velocity_m_s[0]:+.1f} m/s"
    height_m = max(_LEAST_TEXT_HEIGHT_M, _TEXT_HEIGHT_PER_RANGE * range_m)
    above_m = track.centre_m + np.array([0, 0, box_height_m / 2 + 1.5 * height_m])
    scale = (_SPACE_WIDTH_PER_HEIGHT * height_m, 0, height_m)
    return pen.marker("labels", track.id, _TEXT, _WHITE, scale, above_m, text=text)


def _ellipse(pen: _Pen, track: PublishedTrack) -> Message:
    """A flat cylinder, turned to the principal axes of the closest point's covariance."""
    variances_m2, axes = np.linalg.eigh(track.covariance[:2, :2])
    minor_m, major_m = np.fmax(2 * _ELLIPSE_SIGMAS * np.sqrt(variances_m2.clip(0)), _LEAST_SIZE_M)
    scale = (major_m, minor_m, _LEAST_SIZE_M)
    yaw_rad = math.atan2(axes[1, 1], axes[0, 1])
    return pen.marker("uncertainty", track.id, _CYLINDER, _UNCERTAINTY, scale, track.position_m, yaw_rad)


class _Pen:
    """Makes the markers of one array, which share their header and the many fields that we do not use."""

    def __init__(self, new: MessageFactory, header: Message) -> None:
        self._new = new
        no_bytes = np.empty(0, np.uint8)
        self._shared = {
            "header": header,
            "lifetime": new("builtin_interfaces/msg/Duration", sec=_LIFETIME_S, nanosec=0),
            "frame_locked": False,
            "colors": [],
            "texture_resource": "",
            "texture": new("sensor_msgs/msg/CompressedImage", header=header, format="", data=no_bytes),
            "uv_coordinates": [],
            "mesh_resource": "",
            "mesh_file": new("visualization_msgs/msg/MeshFile", filename="", data=no_bytes),
            "mesh_use_embedded_materials": False,
        }

    def array(self, markers: Iterable[Message]) -> Message:
        clear = self.marker("", 0, _ARROW, _WHITE, (1, 1, 1), action=_DELETE_ALL)
        return self._new("visualization_msgs/msg/MarkerArray", markers=[clear, *markers])

    def marker(
        self,
        namespace: str,
        number: int,
        shape: int,
        colour: Colour,
        scale: Iterable[float],
        position_m: Iterable[float] = (0, 0, 0),
        yaw_rad: float = 0.0,
        *,
        points_m: Iterable[Iterable[float]] = (),
        text: str = "",
        action: int = _ADD,
    ) -> Message:
        new = self._new
        return new(
            "visualization_msgs/msg/Marker",
            ns=namespace,
            id=int(number) % _ID_RANGE,
            type=shape,
            action=action,
            pose=pose_message(new, position_m, yaw_rad),
            scale=vector_message(new, scale),
            color=new("std_msgs/msg/ColorRGBA", **dict(zip("rgba", colour, strict=True))),
            points=[point_message(new, point_m) for point_m in points_m],
            text=text,
            **self._shared,
        )
