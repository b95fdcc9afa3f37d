"""What the calibration estimators report."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from stereo_ranging.core.sensors import NS_PER_S, Odometry


class CalibrationStatus(str, Enum):
    UNCALIBRATED = "uncalibrated"
    CALIBRATED = "calibrated"
    RECALIBRATING = "recalibrating"
    INVALID = "invalid"


@dataclass(frozen=True)
class OffsetEstimate:
    """A vertical offset (right row minus left row) or a disparity offset (added to raw disparity)."""

    offset_px: float
    sigma_px: float
    status: CalibrationStatus = CalibrationStatus.UNCALIBRATED
    stamp_ns: int = 0
    """Of the last frame that it has seen. It applies from the next frame on."""
    progress: float = 0.0
    """From 0 to 1: how much of the evidence needed for CALIBRATED is in."""
    detail: str = ""
    """Why the estimate is holding still, if it is."""


class Misalignment(NamedTuple):
    """How the right image is displaced, apart from the two offsets. It is zero at the principal point.

    With `u` and `v` a point's place in the right image, in focal lengths from the principal point:

        row shift / f                = roll * u + scale * v + twist * u * v
        correction of disparity / f  = tilt * u + lean * v + bow * u**2

    Where a camera has only rolled and zoomed, `tilt` is `scale`, `lean` is minus `roll`, and `twist` and
    `bow` are zero. The rest is what rectification leaves of the lenses' distortion.
    """

    roll_rad: float = 0.0
    scale: float = 0.0
    twist: float = 0.0
    tilt: float = 0.0
    lean: float = 0.0
    bow: float = 0.0


ALIGNED = Misalignment()


class MountError(NamedTuple):
    """How much further left, and further down, the camera points than its mount says."""

    yaw_rad: float = 0.0
    pitch_rad: float = 0.0


AS_STATED = MountError()


@dataclass(frozen=True)
class VisualOdometry:
    """Our own motion, as the images show it."""

    twist: Odometry
    acceleration_m_s2: float
    yaw_acceleration_rad_s2: float

    def at(self, stamp_ns: int) -> Odometry:
        twist, elapsed_s = self.twist, (stamp_ns - self.twist.stamp_ns) / NS_PER_S
        forward_m_s = twist.forward_m_s + self.acceleration_m_s2 * elapsed_s
        return Odometry(
            stamp_ns,
            forward_m_s if forward_m_s * twist.forward_m_s > 0 else 0.0,  # Braking ends at a standstill.
            twist.left_m_s,
            twist.yaw_rate_rad_s + self.yaw_acceleration_rad_s2 * elapsed_s,
        )


@dataclass(frozen=True)
class RigEstimate:
    """What the images alone tell of the rig, beside the vertical offset."""

    disparity_offset: OffsetEstimate
    """From our motion. A refiner fuses it with radar's."""
    misalignment: Misalignment = ALIGNED
    misalignment_is_learnt: bool = False
    checked_ns: int = 0
    """Up to when the disparity offset was measured, or seen not to have changed."""
    jump_px: float = 0.0
    """How far disparities may be off, by a jump in the newest pair that the estimates do not follow yet."""
    knock_count: int = 0
    """Counts the jumps that lasted. What was learnt before one is out of date."""
    odometry: VisualOdometry | None = None

    def with_saved(self, misalignment: Misalignment | None) -> "RigEstimate":
        return replace(self, misalignment=misalignment, misalignment_is_learnt=True) if misalignment else self
