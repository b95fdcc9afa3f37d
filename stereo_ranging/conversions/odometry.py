"""Our own motion, in the vehicle frame."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from stereo_ranging.conversions.fields import stamp_ns_of, xyz
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

# Poses are differenced over this span or more, so that their noise stays small beside the travel.
_MIN_SPAN_S, _MAX_SPAN_S = 0.09, 1.0
_MIN_SPEED_M_S = 1.0
_SPEED_TOLERANCE = 0.2
_MAX_SLIP = 0.2
_SPANS_TO_SWITCH = 2


class _Pose(NamedTuple):
    stamp_ns: int
    world_from_child: Transform


class OdometryReader:
    """Reads `nav_msgs/Odometry`. Its twist is used, unless its own pose keeps showing another motion."""

    def __init__(self, transforms: StaticTransforms) -> None:
        self._transforms = transforms
        self.findings = Findings()
        self._pose: _Pose | None = None
        self._by_pose: tuple[Floats, Floats] | None = None
        """The linear and angular velocity over the last span, in the child frame."""
        self._disagreements = 0

    def read(self, message: Any, parameters: Parameters) -> Odometry | None:
        """None while the twist is in doubt. It is in the child frame: the vehicle's, unless TF places it."""
        stamp_ns, child, twist = stamp_ns_of(message), message.child_frame_id, message.twist.twist
        if not stamp_ns:
            raise InputError("the odometry's stamps are zero; have its driver fill in header.stamp")
        mount = self._transforms.lookup(parameters.input.vehicle_frame, child)
        if mount is None and "optical" in child:
            raise InputError(f"the odometry is that of {child!r}, which TF does not place")
        stated = odometry_from_twist(stamp_ns, xyz(twist.linear), xyz(twist.angular), mount)
        has_pose = self._follow_pose(stamp_ns, message.pose.pose, xyz(twist.linear))
        if self._disagreements >= _SPANS_TO_SWITCH and self._by_pose:
            return odometry_from_twist(stamp_ns, self._by_pose[0].tolist(), self._by_pose[1].tolist(), mount)
        is_odd = not (any(xyz(twist.linear)) or any(xyz(twist.angular))) or (
            abs(stated.left_m_s) > _MIN_SPEED_M_S + _MAX_SLIP * stated.forward_m_s
        )
        is_in_doubt = self._disagreements or (has_pose and is_odd and self._by_pose is None)
        return None if is_in_doubt else stated

    def _follow_pose(self, stamp_ns: int, pose: Any, stated_m_s: Sequence[float]) -> bool:
        """Returns whether the message has a pose at all."""
        quaternion = (*xyz(pose.orientation), pose.orientation.w)
        if not (any(quaternion) and all(map(isfinite, (*quaternion, *xyz(pose.position))))):
            return False
        earlier = self._pose
        span_s = (stamp_ns - earlier.stamp_ns) / NS_PER_S if earlier else inf
        if not 0 <= span_s < _MIN_SPAN_S:
            self._pose = _Pose(stamp_ns, Transform.from_quaternion(quaternion, xyz(pose.position)))
            if earlier and 0 < span_s < _MAX_SPAN_S:
                self._compare(
                    earlier.world_from_child, self._pose.world_from_child, span_s, np.array(stated_m_s)
                )
        return True

    def _compare(self, start: Transform, end: Transform, span_s: float, stated_m_s: Floats) -> None:
        """A pose that stands still may never have been filled in, and one that jumps does not do so twice."""
        in_world_m_s = (end.translation_m - start.translation_m) / span_s
        linear_m_s = in_world_m_s @ (start.rotation + end.rotation) / 2
        turn = start.rotation.T @ end.rotation
        angular_rad_s = (turn - turn.T)[(2, 0, 1), (1, 2, 0)] / (2 * span_s)
        before, self._by_pose = self._by_pose, (linear_m_s, angular_rad_s)
        is_steady = before is None or not self._disagreements or _agree(linear_m_s, before[0])
        if _agree(linear_m_s, stated_m_s) or not in_world_m_s.any():
            # A broken twist agrees too while we stand, or head along the world's x axis.
            is_informative = np.linalg.norm(linear_m_s) > 2 * _MIN_SPEED_M_S or not in_world_m_s.any()
            self._disagreements *= self._disagreements >= _SPANS_TO_SWITCH and not is_informative
        else:
            self._disagreements = self._disagreements + 1 if is_steady else 0
        detail = ""
        if self._disagreements >= _SPANS_TO_SWITCH:
            kind = "is empty" if not stated_m_s.any() else f"says {np.linalg.norm(stated_m_s):.1f} m/s"
            if stated_m_s.any() and _agree(linear_m_s, -stated_m_s):
                kind = "has no sign, or the wrong one,"
            elif stated_m_s.any() and _agree(in_world_m_s, stated_m_s):
                kind = "is in the world's axes"
            detail = (
                f"the odometry's twist {kind} while its pose moves at {np.linalg.norm(linear_m_s):.1f} m/s, "
                "so the pose is used; have its driver give the twist in child_frame_id"
            )
        self.findings.note("twist and pose disagree", detail)


def _agree(measured_m_s: Floats, other_m_s: Floats) -> bool:
    gap_m_s = np.linalg.norm(measured_m_s - other_m_s)
    return bool(gap_m_s < max(_MIN_SPEED_M_S, _SPEED_TOLERANCE * float(np.linalg.norm(measured_m_s))))


def odometry_from_twist(
    stamp_ns: int,
    linear_m_s: Sequence[float],
    angular_rad_s: Sequence[float],
    vehicle_from_sensor: Transform | None,
) -> Odometry:
    """In a turn, a sensor away from the vehicle frame's origin moves otherwise than that origin."""
    if not all(map(isfinite, (*linear_m_s, *angular_rad_s))):
        raise InputError("the odometry's twist is not finite")
    if vehicle_from_sensor is None:
        return Odometry(stamp_ns, float(linear_m_s[0]), float(linear_m_s[1]), float(angular_rad_s[2]))
    forward_m_s, left_m_s, _ = (vehicle_from_sensor.rotation @ linear_m_s).tolist()
    roll_rad_s, pitch_rad_s, yaw_rad_s = (vehicle_from_sensor.rotation @ angular_rad_s).tolist()
    x_m, y_m, z_m = vehicle_from_sensor.translation_m.tolist()
    return Odometry(
        stamp_ns,
        forward_m_s - pitch_rad_s * z_m + yaw_rad_s * y_m,
        left_m_s - yaw_rad_s * x_m + roll_rad_s * z_m,
        yaw_rad_s,
    )
