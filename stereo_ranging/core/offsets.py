"""What the calibration estimators report."""

from dataclasses import dataclass
from enum import Enum
from math import copysign, inf, isfinite
from typing import NamedTuple

from stereo_ranging.core.sensors import NS_PER_S, Odometry, StereoPair
from stereo_ranging.core.velocity import Velocity

NEGLIGIBLE_GAP_S = 0.001
_STILL_S = 0.25
_SHAKE_RAD_S = 0.03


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

    @property
    def is_finite(self) -> bool:
        return isfinite(self.offset_px) and isfinite(self.sigma_px)

    @property
    def is_calibrated(self) -> bool:
        return self.status is CalibrationStatus.CALIBRATED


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


class BentPatch(NamedTuple):
    """A place in the left image where water or dirt on either lens moves corners off their rows."""

    column_px: float
    row_px: float
    bend_px: float


class Lag(NamedTuple):
    """How we have moved between a pair's two exposures."""

    turn_px: float = 0.0
    """What must be added to its disparities for that."""
    ahead_baselines: float = 0.0


class RigDynamics(NamedTuple):
    """How the two cameras differ in time, how much they move against each other, and what soils them."""

    gap_s: float = 0.0
    """How much later the right camera is exposed than the left, where their stamps are equal."""
    stamp_share: float = 1.0
    """The share of a difference between their stamps that is one between their exposures."""
    gap_sigma_s: float = 0.0
    flex_px: float = 0.0
    """How far the right image has swung from end to end. It is zero for a stiff rig."""
    sample_period_s: float = inf
    """The longest time between sampled pairs in which the rig stays still enough. Infinite at first."""
    bent_patches: tuple[BentPatch, ...] = ()

    def exposure_gap_s(self, stamp_gap_ns: int) -> float:
        return shrunk(self.gap_s + self.stamp_share * stamp_gap_ns / NS_PER_S, NEGLIGIBLE_GAP_S)

    def shake_px(self, pair: StereoPair) -> float:
        """How far the body may have turned between the two exposures, beyond what our velocity says."""
        return abs(self.exposure_gap_s(pair.stamp_gap_ns)) * _SHAKE_RAD_S * pair.rig.fx_px

    def lag(self, pair: StereoPair, motion: VisualOdometry | None) -> Lag:
        gap_s, rig = self.exposure_gap_s(pair.stamp_gap_ns), pair.rig
        if not (gap_s and motion):
            return Lag()
        own = motion.at(pair.stamp_ns)
        ahead_m_s = Velocity.of_vehicle(own, rig).travel_m_s.item(2)
        return Lag(gap_s * rig.fx_px * own.yaw_rate_rad_s, gap_s * ahead_m_s / rig.baseline_m)

    @property
    def is_learnt(self) -> bool:
        """Whether the images have told anything of the gap."""
        return self.gap_s != 0 or self.stamp_share != 1 or 0 < self.gap_sigma_s < NEGLIGIBLE_GAP_S

    @property
    def is_moving(self) -> bool:
        return self.sample_period_s < _STILL_S

    @property
    def is_awaited(self) -> bool:
        """Whether a frame is ranged with what it teaches itself, as earlier frames tell little or nothing."""
        return self.is_moving or self.sample_period_s == inf


STEADY = RigDynamics()


def shrunk(value: float, threshold: float) -> float:
    """Firm thresholding: zero up to the threshold, all of the value from twice that, and a ramp between."""
    return copysign(min(max(2 * (abs(value) - threshold), 0.0), abs(value)), value) + 0.0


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
    """How far disparities may be off in another frame than the newest, while the rig moves. Else zero."""
    knock_count: int = 0
    """Counts the moves of the rig. What was learnt before one is out of date."""
    odometry: VisualOdometry | None = None


class Estimates(NamedTuple):
    """All that calibration knows at one time."""

    vertical: OffsetEstimate
    disparity: OffsetEstimate
    """From motion and radar together."""
    by_images: RigEstimate
    dynamics: RigDynamics = STEADY
    mount: MountError = AS_STATED

    @property
    def is_finite(self) -> bool:
        offsets = self.vertical, self.disparity, self.by_images.disparity_offset
        numbers = *self.by_images.misalignment, self.dynamics.gap_s, self.dynamics.stamp_share, *self.mount
        return all(one.is_finite for one in offsets) and all(map(isfinite, numbers))
