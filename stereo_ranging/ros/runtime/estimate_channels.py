"""The estimates that pass between nodes: each one's topic, message and place in the calibration file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from stereo_ranging.calibration.estimates import (
    uncalibrated_disparity,
    uncalibrated_rig,
    uncalibrated_vertical,
)
from stereo_ranging.calibration.store import Calibration
from stereo_ranging.core.offsets import (
    AS_STATED,
    STEADY,
    MountError,
    OffsetEstimate,
    RigDynamics,
    RigEstimate,
)
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages import calibration as messages
from stereo_ranging.ros.messages.parts import Message, MessageFactory

Estimate = TypeVar("Estimate")


@dataclass(frozen=True)
class Channel(Generic[Estimate]):
    topic: str
    type_name: str
    write: Callable[[MessageFactory, Estimate, Message, int], Message]
    read: Callable[[Message], Estimate]
    uncalibrated: Callable[[Parameters], Estimate]
    loaded: Callable[[Calibration, Estimate], Estimate] | None = None
    """Takes what the file holds, and the estimate to keep where it holds nothing."""
    saved: Callable[[Estimate], Calibration] | None = None


VERTICAL: Channel[OffsetEstimate] = Channel(
    topics.VERTICAL_OFFSET,
    messages.OFFSET_UPDATE,
    messages.offset_update_message,
    messages.read_offset_update,
    uncalibrated_vertical,
    lambda file, estimate: file.vertical or estimate,
    lambda estimate: Calibration(vertical=estimate),
)
DISPARITY: Channel[OffsetEstimate] = Channel(
    topics.DISPARITY_OFFSET,
    messages.OFFSET_UPDATE,
    messages.offset_update_message,
    messages.read_offset_update,
    uncalibrated_disparity,
    lambda file, estimate: file.disparity or estimate,
    lambda estimate: Calibration(disparity=estimate),
)
RIG: Channel[RigEstimate] = Channel(
    topics.RIG_UPDATE,
    messages.RIG_UPDATE,
    messages.rig_update_message,
    messages.read_rig_update,
    uncalibrated_rig,
    lambda file, estimate: estimate.with_saved(file.misalignment, file.disparity),
    lambda estimate: Calibration(
        misalignment=estimate.misalignment if estimate.misalignment_is_learnt else None
    ),
)
DYNAMICS: Channel[RigDynamics] = Channel(
    topics.RIG_DYNAMICS,
    messages.RIG_DYNAMICS,
    messages.dynamics_message,
    messages.read_dynamics,
    lambda _: STEADY,
    lambda file, dynamics: file.dynamics or dynamics,
    lambda dynamics: Calibration(dynamics=dynamics if dynamics.is_learnt else None),
)
# It is learnt within a second or two of driving, so it is not saved.
MOUNT: Channel[MountError] = Channel(
    topics.MOUNT_UPDATE,
    messages.MOUNT_UPDATE,
    messages.mount_update_message,
    messages.read_mount_update,
    lambda _: AS_STATED,
)
