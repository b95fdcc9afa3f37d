"""Where the sensors sit: from TF, else from parameters."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain
from math import dist, hypot, isfinite
from typing import Any, NamedTuple

import numpy as np

from stereo_ranging.conversions.fields import frame_name, xyz
from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters, MountParameters

_MAX_CAMERA_TILT_DEG = 60.0
# REP 105's frames of the world. What hangs from them on /tf is a pose, however still it stands.
_WORLD_FRAMES = ("earth", "map", "odom", "world")
_FOOTPRINT = "base_footprint"
_SAME_PLACE_M, _SAME_ANGLE_RAD = 0.01, 0.005
_MAX_LOOKUPS_KEPT = 100


class _Link(NamedTuple):
    parent: str
    quaternion: tuple[float, ...]
    translation_m: tuple[float, ...]
    is_static: bool
    has_moved: bool = False

    def is_near(self, other: _Link) -> bool:
        """A quaternion and its negative are the same rotation."""
        chord = min(dist(self.quaternion, [sign * one for one in other.quaternion]) for sign in (1, -1))
        is_placed_alike = dist(self.translation_m, other.translation_m) < _SAME_PLACE_M
        return self.parent == other.parent and is_placed_alike and 2 * chord < _SAME_ANGLE_RAD


class StaticTransforms:
    """The vehicle's tree of frames. A frame's newest link holds, but /tf never overrides /tf_static."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._found: dict[tuple[str, str], Transform | None] = {}
        self._ground_frames: dict[str, str] = {}
        self.revision = 0
        """Grows with each change, so that users can keep what they looked up until then."""
        self.needs_tf = False
        """Something was looked up that /tf_static alone does not give."""

    def add(self, message: Any, is_static: bool = True) -> None:
        """Takes a `tf2_msgs/TFMessage`. A link that is not finite or has no rotation is left out."""
        for stamped in message.transforms:
            child, rotation = frame_name(stamped.child_frame_id), stamped.transform.rotation
            quaternion, translation_m = (*xyz(rotation), rotation.w), xyz(stamped.transform.translation)
            link = _Link(frame_name(stamped.header.frame_id), quaternion, translation_m, is_static)
            earlier = self._links.get(child)
            if link == earlier or not (all(map(isfinite, quaternion + translation_m)) and hypot(*quaternion)):
                continue
            if is_static:
                self.needs_tf = False
            elif _is_of_the_world(link.parent) or (earlier and (earlier.is_static or earlier.is_near(link))):
                continue
            self._links[child] = link._replace(has_moved=earlier is not None and not is_static)
            self._found, self._ground_frames, self.revision = {}, {}, self.revision + 1

    def lookup(self, target_frame: str, source_frame: str) -> Transform | None:
        """`target_from_source`, or None where nothing joins the two."""
        if (key := (target_frame, source_frame)) not in self._found:
            if len(self._found) > _MAX_LOOKUPS_KEPT:
                self._found.clear()
            branches = self._branches(*key)
            self.needs_tf |= not (branches and all(link.is_static for link in chain(*branches)))
            self._found[key] = _joined(*branches) if branches else None
        return self._found[key]

    def has_moved(self, target_frame: str, source_frame: str) -> bool:
        """Whether /tf has changed a link between the two."""
        return any(link.has_moved for link in chain(*self._branches(target_frame, source_frame) or ()))

    def ground_frame(self, vehicle_frame: str) -> str:
        """The stages work in it: REP 120's `base_footprint` if it lies straight below this one."""
        if vehicle_frame not in self._ground_frames:
            footprint = vehicle_frame.replace("base_link", _FOOTPRINT)
            footprint = footprint if _FOOTPRINT in footprint else _FOOTPRINT
            branches = self._branches(vehicle_frame, footprint)
            is_below = branches and _is_straight_below(_joined(*branches))
            self._ground_frames[vehicle_frame] = footprint if is_below else vehicle_frame
        return self._ground_frames[vehicle_frame]

    def ground_z_m(self, vehicle_frame: str) -> float:
        """Of the `ground_frame`, in this one."""
        ground_frame = self.ground_frame(vehicle_frame)
        vehicle_from_ground = (
            None if ground_frame == vehicle_frame else self.lookup(vehicle_frame, ground_frame)
        )
        return vehicle_from_ground.translation_m.item(2) if vehicle_from_ground else 0.0

    def _branches(self, target_frame: str, source_frame: str) -> tuple[list[_Link], list[_Link]] | None:
        """The links from each frame up to their nearest common ancestor."""
        above_target = self._ancestors(frame_name(target_frame))
        for frame, links in self._ancestors(frame_name(source_frame)).items():
            if frame in above_target:
                return above_target[frame], links
        return None

    def _ancestors(self, start: str) -> dict[str, list[_Link]]:
        """The links up to each, nearest first, the frame itself included."""
        found: dict[str, list[_Link]] = {start: []}
        frame = start
        while (link := self._links.get(frame)) and link.parent not in found:
            found[link.parent], frame = [*found[frame], link], link.parent
        return found


def _joined(above_target: list[_Link], above_source: list[_Link]) -> Transform:
    return _ancestor_from_frame(above_target).inverse() @ _ancestor_from_frame(above_source)


def _ancestor_from_frame(links: list[_Link]) -> Transform:
    transform = Transform.identity()
    for link in links:
        transform = Transform.from_quaternion(link.quaternion, link.translation_m) @ transform
    return transform


def _is_of_the_world(frame: str) -> bool:
    """Also with a prefix or a suffix, as in `robot/odom` and `odom_combined`."""
    return any(word in _WORLD_FRAMES for word in re.split("[/_]", frame))


def _is_straight_below(vehicle_from_frame: Transform) -> bool:
    x_m, y_m, z_m = vehicle_from_frame.translation_m.tolist()
    is_parallel = np.allclose(vehicle_from_frame.rotation, np.eye(3), atol=_SAME_ANGLE_RAD)
    return is_parallel and hypot(x_m, y_m) < _SAME_PLACE_M < -z_m


def raised(mount: Transform, height_m: float) -> Transform:
    return Transform(mount.rotation, mount.translation_m + np.array([0.0, 0.0, height_m]))


def mount_from_parameters(mount: MountParameters) -> Transform:
    """`vehicle_from_sensor`, for a sensor whose axes are forward, left and up."""
    angles_rad = np.radians([mount.roll_deg, mount.pitch_deg, mount.yaw_deg]).tolist()
    return Transform.from_roll_pitch_yaw(angles_rad, (mount.x_m, mount.y_m, mount.z_m))


def camera_mount(camera: CameraParameters, recorded: Transform | None = None) -> Transform:
    """`vehicle_from_camera` of the optical frame: the recorded one, or else that of the parameters."""
    if recorded is not None and camera.mount == "auto":
        return recorded
    return mount_from_parameters(camera) @ Transform(BODY_FROM_OPTICAL, np.zeros(3))


def is_given(mount: MountParameters) -> bool:
    """Whether the user has said where the sensor sits."""
    defaults = type(mount)()
    placed = ("mount", "x_m", "y_m", "z_m", "roll_deg", "pitch_deg", "yaw_deg")
    return replace(defaults, **{name: getattr(mount, name) for name in placed}) != defaults


def is_placed_lengthwise(mount: MountParameters) -> bool:
    """Whether the user has said how far ahead the sensor sits. A height or an angle alone does not."""
    return mount.mount == "parameters" or mount.x_m != 0


def looks_sideways(vehicle_from_camera: Transform) -> bool:
    return bool(abs(vehicle_from_camera.rotation[1, 2]) > np.sin(np.radians(_MAX_CAMERA_TILT_DEG)))


def check_optical(frame_id: str, vehicle_from_camera: Transform) -> None:
    """An optical frame looks along z. A body frame in its place has z up, or x ahead."""
    elevation_deg = np.degrees(np.arcsin(np.clip(vehicle_from_camera.rotation[2], -1, 1)))
    if abs(elevation_deg[2]) > _MAX_CAMERA_TILT_DEG:
        view = "look at the sky" if elevation_deg[2] > 0 else "look at the ground"
    elif abs(elevation_deg[0]) > _MAX_CAMERA_TILT_DEG:
        view = "lie on its side"
    else:
        return
    raise InputError(
        f"the images' frame_id {frame_id!r} is a body frame, not an optical one (z ahead, x right, y down): "
        f"the camera would {view}; stamp the images with the optical frame, or set camera.mount to parameters"
    )
