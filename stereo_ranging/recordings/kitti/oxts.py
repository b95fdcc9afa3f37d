"""KITTI's OXTS records: our own motion, as its inertial unit measured it."""

from dataclasses import replace
from pathlib import Path

from stereo_ranging.conversions.odometry import odometry_from_twist
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.text_files import numbers_in
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.errors import InputError

_VELOCITY = slice(8, 11)
_TURN_RATE = slice(20, 23)


def oxts_odometry(
    words: list[str], path: Path, line: int, stamp_ns: int, vehicle_from_imu: Transform
) -> Odometry:
    values = numbers_in(words, path, line)
    if len(values) < _TURN_RATE.stop:
        raise InputError(f"{path}, line {line}, holds too few numbers for an OXTS record")
    return odometry_from_twist(stamp_ns, values[_VELOCITY], values[_TURN_RATE], vehicle_from_imu)


def without_our_turn(truth: TrueObject, odometry: tuple[Odometry, ...]) -> TrueObject:
    """Labels move through our frame when we turn. A relative velocity is the object's own less ours."""
    yaw_rate_rad_s = odometry[0].yaw_rate_rad_s if odometry else 0.0
    (x_m, y_m, _), (vx_m_s, vy_m_s) = truth.position_m, truth.velocity_m_s
    return replace(truth, velocity_m_s=(vx_m_s - yaw_rate_rad_s * y_m, vy_m_s + yaw_rate_rad_s * x_m))
