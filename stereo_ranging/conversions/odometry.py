"""Our own motion, in the vehicle frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stereo_ranging.conversions.fields import stamp_ns_of, xyz
from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters


def odometry_from_message(message: Any, transforms: StaticTransforms, parameters: Parameters) -> Odometry:
    """From `nav_msgs/Odometry`, whose twist is in its child frame: the vehicle's, unless TF places it."""
    mount = transforms.lookup(parameters.input.vehicle_frame, message.child_frame_id)
    if mount is None and "optical" in message.child_frame_id:
        raise InputError(
            f"the odometry is that of {message.child_frame_id!r}, which /tf_static does not place"
        )
    twist = message.twist.twist
    return odometry_from_twist(
        stamp_ns_of(message), xyz(twist.linear), xyz(twist.angular), mount or Transform.identity()
    )


def odometry_from_twist(
    stamp_ns: int, linear_m_s: Sequence[float], angular_rad_s: Sequence[float], vehicle_from_sensor: Transform
) -> Odometry:
    """In a turn, a sensor away from the vehicle frame's origin moves otherwise than that origin."""
    if not np.isfinite([*linear_m_s, *angular_rad_s]).all():
        raise InputError("the odometry's twist is not finite")
    turning = vehicle_from_sensor.rotation @ angular_rad_s
    velocity = vehicle_from_sensor.rotation @ linear_m_s - np.cross(
        turning, vehicle_from_sensor.translation_m
    )
    return Odometry(stamp_ns, float(velocity[0]), float(velocity[1]), float(turning[2]))
