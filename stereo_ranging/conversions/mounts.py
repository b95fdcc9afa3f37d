"""Where the sensors sit: from static TF, else from parameters."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from stereo_ranging.conversions.fields import frame_name, xyz
from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters, MountParameters

_MAX_CAMERA_TILT_DEG = 60.0


class StaticTransforms:
    """The tree that `/tf_static` describes. Messages add to it; a frame's newest parent holds."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Transform]] = {}
        self.revision = 0
        """Grows with each message, so that users can keep what they looked up until then."""

    def add(self, message: Any) -> None:
        """Takes a `tf2_msgs/TFMessage`. A link that is not finite or has no rotation is left out."""
        self.revision += 1
        for link in message.transforms:
            rotation = link.transform.rotation
            quaternion, translation_m = (*xyz(rotation), rotation.w), xyz(link.transform.translation)
            if np.isfinite([*quaternion, *translation_m]).all() and np.linalg.norm(quaternion) > 0:
                parent_from_child = Transform.from_quaternion(quaternion, translation_m)
                self._parents[frame_name(link.child_frame_id)] = (
                    frame_name(link.header.frame_id),
                    parent_from_child,
                )

    def lookup(self, target_frame: str, source_frame: str) -> Transform | None:
        """`target_from_source`, or None where nothing joins the two."""
        above_target = self._ancestors(frame_name(target_frame))
        for frame, frame_from_source in self._ancestors(frame_name(source_frame)).items():
            if frame in above_target:
                return above_target[frame].inverse() @ frame_from_source
        return None

    def _ancestors(self, start: str) -> dict[str, Transform]:
        """`ancestor_from_start` for each, nearest first, the frame itself included."""
        found, frame = {start: Transform.identity()}, start
        while frame in self._parents and self._parents[frame][0] not in found:
            parent, parent_from_frame = self._parents[frame]
            found[parent], frame = parent_from_frame @ found[frame], parent
        return found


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
