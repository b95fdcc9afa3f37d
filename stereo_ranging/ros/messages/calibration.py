"""What calibration learns, to and from messages."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from stereo_ranging.conversions.fields import read_time
from stereo_ranging.core.offsets import (
    BentPatch,
    Misalignment,
    MountError,
    OffsetEstimate,
    RigDynamics,
    RigEstimate,
    VisualOdometry,
)
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.errors import InputError
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import (
    Message,
    MessageFactory,
    estimate_message,
    header_message,
    read_estimate,
    time_message,
)

OFFSET_UPDATE = "stereo_ranging/msg/OffsetUpdate"
RIG_UPDATE = "stereo_ranging/msg/RigUpdate"
MOUNT_UPDATE = "stereo_ranging/msg/MountUpdate"
_DYNAMICS_NUMBERS = RigDynamics._fields[:-1]
RIG_DYNAMICS = "stereo_ranging/msg/RigDynamics"
RIG_STATE = "stereo_ranging/msg/RigState"

_AT_REST = Odometry(0, 0.0, 0.0, 0.0)


def offset_update_message(
    new: MessageFactory, estimate: OffsetEstimate, header: Message, frame_number: int
) -> Message:
    return new(
        OFFSET_UPDATE, header=header, frame_number=frame_number, estimate=estimate_message(new, estimate)
    )


def read_offset_update(message: Message) -> OffsetEstimate:
    return read_estimate(message.estimate)


def rig_update_message(
    new: MessageFactory, estimate: RigEstimate, header: Message, frame_number: int
) -> Message:
    visual = estimate.odometry
    return new(
        RIG_UPDATE,
        header=header,
        frame_number=frame_number,
        disparity_offset=estimate_message(new, estimate.disparity_offset),
        misalignment=misalignment_message(new, estimate.misalignment),
        misalignment_is_learnt=estimate.misalignment_is_learnt,
        checked=time_message(new, estimate.checked_ns),
        jump_px=float(estimate.jump_px),
        knock_count=int(estimate.knock_count),
        odometry=_own_motion_message(new, visual.twist if visual else None),
        acceleration_m_s2=float(visual.acceleration_m_s2) if visual else 0.0,
        yaw_acceleration_rad_s2=float(visual.yaw_acceleration_rad_s2) if visual else 0.0,
    )


def read_rig_update(message: Message) -> RigEstimate:
    twist = read_own_motion(message.odometry)
    return RigEstimate(
        read_estimate(message.disparity_offset),
        read_misalignment(message.misalignment),
        message.misalignment_is_learnt,
        read_time(message.checked),
        message.jump_px,
        message.knock_count,
        VisualOdometry(twist, message.acceleration_m_s2, message.yaw_acceleration_rad_s2) if twist else None,
    )


def mount_update_message(
    new: MessageFactory, error: MountError, header: Message, frame_number: int
) -> Message:
    yaw_rad, pitch_rad = map(float, error)
    return new(MOUNT_UPDATE, header=header, frame_number=frame_number, yaw_rad=yaw_rad, pitch_rad=pitch_rad)


def read_mount_update(message: Message) -> MountError:
    if not isfinite(message.yaw_rad + message.pitch_rad):
        raise InputError("a mount update holds an angle that is not finite")
    return MountError(message.yaw_rad, message.pitch_rad)


def dynamics_message(
    new: MessageFactory, dynamics: RigDynamics, header: Message, frame_number: int
) -> Message:
    fields = {name: float(getattr(dynamics, name)) for name in _DYNAMICS_NUMBERS}
    patches_px = np.array(dynamics.bent_patches, float).ravel()
    return new(RIG_DYNAMICS, header=header, frame_number=frame_number, bent_patches_px=patches_px, **fields)


def read_dynamics(message: Message) -> RigDynamics:
    *numbers, period_s = (getattr(message, name) for name in _DYNAMICS_NUMBERS)
    patches_px = np.asarray(message.bent_patches_px, float)
    if not (isfinite(sum(numbers) + patches_px.sum()) and period_s >= 0 and len(patches_px) % 3 == 0):
        raise InputError("a message on rig_dynamics holds a number that is not finite, or part of a patch")
    patches = tuple(map(BentPatch._make, patches_px.reshape(-1, 3).tolist()))
    return RigDynamics._make([*numbers, period_s, patches])


def rig_state_message(
    new: MessageFactory, result: FrameResult, vehicle_frame: str, frame_number: int
) -> Message:
    return new(
        RIG_STATE,
        header=header_message(new, result.scene.stamp_ns, vehicle_frame),
        frame_number=frame_number,
        misalignment=misalignment_message(new, result.misalignment),
        own_motion=_own_motion_message(new, result.own_motion),
    )


def read_misalignment(message: Message) -> Misalignment:
    return Misalignment(*(getattr(message, name) for name in Misalignment._fields))


def read_own_motion(message: Message) -> Odometry | None:
    if not message.valid:
        return None
    return Odometry(read_time(message.stamp), message.forward_m_s, message.left_m_s, message.yaw_rate_rad_s)


def misalignment_message(new: MessageFactory, misalignment: Misalignment) -> Message:
    return new(
        "stereo_ranging/msg/Misalignment",
        **{name: float(value) for name, value in misalignment._asdict().items()},
    )


def _own_motion_message(new: MessageFactory, motion: Odometry | None) -> Message:
    shown = motion or _AT_REST
    return new(
        "stereo_ranging/msg/OwnMotion",
        valid=motion is not None,
        stamp=time_message(new, shown.stamp_ns),
        forward_m_s=float(shown.forward_m_s),
        left_m_s=float(shown.left_m_s),
        yaw_rate_rad_s=float(shown.yaw_rate_rad_s),
    )


class Channel(NamedTuple):
    topic: str
    type_name: str
    write: Callable[[MessageFactory, Any, Message, int], Message]
    read: Callable[[Message], Any]


CHANNELS = {
    "vertical": Channel(topics.VERTICAL_OFFSET, OFFSET_UPDATE, offset_update_message, read_offset_update),
    "disparity": Channel(topics.DISPARITY_OFFSET, OFFSET_UPDATE, offset_update_message, read_offset_update),
    "by_images": Channel(topics.RIG_UPDATE, RIG_UPDATE, rig_update_message, read_rig_update),
    "dynamics": Channel(topics.RIG_DYNAMICS, RIG_DYNAMICS, dynamics_message, read_dynamics),
    "mount": Channel(topics.MOUNT_UPDATE, MOUNT_UPDATE, mount_update_message, read_mount_update),
}
"""How each field of `Estimates` passes between nodes."""
