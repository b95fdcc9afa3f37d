"""The small parts that messages are made of, to and from the plain data types.

Readers take any object with the message's fields. Writers build through a `MessageFactory`, so one set serves
both rclpy and bags. Nothing is lost either way, which is why the nodes agree with one process.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from math import cos, sin
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from stereo_ranging.conversions.fields import read_time, stamp_ns_of
from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.geometry import Box, Transform
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S

Message = Any
NO_TRACK = -1

_ENCODINGS = {("|u1", 2): "mono8", ("|u1", 3): "bgr8", ("<f4", 2): "32FC1"}
_OPTICS = ("width_px", "height_px", "fx_px", "fy_px", "cx_px", "cy_px", "cx_right_px", "baseline_m")


class MessageFactory(Protocol):
    def __call__(self, type_name: str, /, **fields: Any) -> Message:
        """A message such as `std_msgs/msg/Header`, from all its fields. Numeric arrays are flat, in NumPy."""


def flat(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float64).ravel()


def time_message(new: MessageFactory, stamp_ns: int) -> Message:
    seconds, nanoseconds = divmod(int(stamp_ns), NS_PER_S)
    return new("builtin_interfaces/msg/Time", sec=seconds, nanosec=nanoseconds)


def header_message(new: MessageFactory, stamp_ns: int, frame_id: str) -> Message:
    return new("std_msgs/msg/Header", stamp=time_message(new, stamp_ns), frame_id=frame_id)


def is_same_frame(one: Message, other: Message) -> bool:
    return one.frame_number == other.frame_number and stamp_ns_of(one) == stamp_ns_of(other)


def point_message(new: MessageFactory, xyz: Iterable[float]) -> Message:
    x, y, z = map(float, xyz)
    return new("geometry_msgs/msg/Point", x=x, y=y, z=z)


def vector_message(new: MessageFactory, xyz: Iterable[float]) -> Message:
    x, y, z = map(float, xyz)
    return new("geometry_msgs/msg/Vector3", x=x, y=y, z=z)


def pose_message(new: MessageFactory, xyz: Iterable[float], yaw_rad: float = 0.0) -> Message:
    turn = new("geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=sin(yaw_rad / 2), w=cos(yaw_rad / 2))
    return new("geometry_msgs/msg/Pose", position=point_message(new, xyz), orientation=turn)


def read_xyz(point: Message) -> Floats:
    return np.array([point.x, point.y, point.z])


def image_message(new: MessageFactory, header: Message, pixels: Image) -> Message:
    """A grey, BGR or float32 image."""
    return new(
        "sensor_msgs/msg/Image",
        header=header,
        height=pixels.shape[0],
        width=pixels.shape[1],
        encoding=_ENCODINGS[pixels.dtype.str, pixels.ndim],
        is_bigendian=0,
        step=pixels[0].nbytes,
        data=np.ascontiguousarray(pixels).view(np.uint8).ravel(),
    )


def box_message(new: MessageFactory, box: Box) -> Message:
    left, top, right, bottom = map(float, box)
    return new("stereo_ranging/msg/Box", left=left, top=top, right=right, bottom=bottom)


def read_box(message: Message) -> Box:
    return Box(message.left, message.top, message.right, message.bottom)


def rig_message(new: MessageFactory, rig: StereoRig) -> Message:
    return new(
        "stereo_ranging/msg/StereoRig",
        width_px=int(rig.width_px),
        height_px=int(rig.height_px),
        fx_px=float(rig.fx_px),
        fy_px=float(rig.fy_px),
        cx_px=float(rig.cx_px),
        cy_px=float(rig.cy_px),
        cx_right_px=float(rig.cx_right_px),
        baseline_m=float(rig.baseline_m),
        rotation=flat(rig.vehicle_from_camera.rotation),
        translation_m=flat(rig.vehicle_from_camera.translation_m),
        camera_frame_id=rig.camera_frame_id,
    )


def read_rig(message: Message) -> StereoRig:
    """The same object as long as nothing changes, so that what is derived from it is derived once."""
    mount = (tuple(np.asarray(values).tolist()) for values in (message.rotation, message.translation_m))
    return _rig(attrgetter(*_OPTICS)(message), *mount, message.camera_frame_id)


@lru_cache(maxsize=2)
def _rig(
    optics: Any, rotation: tuple[float, ...], translation_m: tuple[float, ...], frame_id: str
) -> StereoRig:
    mount = Transform(np.reshape(rotation, (3, 3)), np.array(translation_m))
    return StereoRig(
        **dict(zip(_OPTICS, optics, strict=True)), vehicle_from_camera=mount, camera_frame_id=frame_id
    )


def estimate_message(new: MessageFactory, estimate: OffsetEstimate) -> Message:
    return new(
        "stereo_ranging/msg/OffsetEstimate",
        offset_px=float(estimate.offset_px),
        sigma_px=float(estimate.sigma_px),
        status=estimate.status.value,
        stamp=time_message(new, estimate.stamp_ns),
        progress=float(estimate.progress),
        detail=estimate.detail,
    )


def read_estimate(message: Message) -> OffsetEstimate:
    return OffsetEstimate(
        message.offset_px,
        message.sigma_px,
        CalibrationStatus(message.status),
        read_time(message.stamp),
        message.progress,
        message.detail,
    )
