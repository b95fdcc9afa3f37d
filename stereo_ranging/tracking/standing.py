"""The mode of what stands still in the world. All its apparent motion is ours, and so are its errors."""

from math import exp, hypot
from typing import NamedTuple

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion


class GroundMotion(NamedTuple):
    """Our own motion, and how well it is known. Without it, nothing can be said to stand."""

    is_known: bool = False
    forward_m_s: float = 0.0
    left_m_s: float = 0.0
    yaw_rate_rad_s: float = 0.0
    speed_sigma_m_s: float = 0.0
    yaw_rate_sigma_rad_s: float = 0.0
    range_sigma_per_m: float = 0.0
    """Times a range, this is its relative error by the disparity offset. A speed's is twice that."""

    @classmethod
    def of(cls, ego: EgoMotion, range_sigma_per_m: float) -> "GroundMotion":
        if (own := ego.own) is None:
            return cls(range_sigma_per_m=range_sigma_per_m)
        errors = tuning.ODOMETRY_ERRORS if ego.is_measured else tuning.VISUAL_ODOMETRY_ERRORS
        return cls(
            True,
            float(own.forward_m_s),
            float(own.left_m_s),
            float(own.yaw_rate_rad_s),
            hypot(errors.speed_m_s, errors.speed_share * own.forward_m_s),
            hypot(errors.yaw_rate_rad_s, errors.yaw_rate_share * own.yaw_rate_rad_s),
            range_sigma_per_m,
        )


@inlined
def standing_velocity_m_s(ground: GroundMotion, x_m: float, y_m: float) -> tuple[float, float]:
    return ground.yaw_rate_rad_s * y_m - ground.forward_m_s, -ground.yaw_rate_rad_s * x_m - ground.left_m_s


@inlined
def standing_sigmas_m_s(ground: GroundMotion, range_m: float, bias_m: float) -> tuple[float, float]:
    """Of that velocity as it is measured: along our forward axis, and across the ray."""
    by_range_m_s = hypot(2 * ground.range_sigma_per_m * range_m, bias_m / range_m) * ground.forward_m_s
    return hypot(ground.speed_sigma_m_s, by_range_m_s), ground.yaw_rate_sigma_rad_s * range_m


@inlined
def slowness(mean: Floats, covariance: Floats, ground: GroundMotion, range_m: float) -> float:
    """From 1 for a state that stands, to 0 for one that surely moves."""
    x_m_s, y_m_s = standing_velocity_m_s(ground, mean[0], mean[1])
    forward_m_s, across_m_s = standing_sigmas_m_s(ground, range_m, 0.0)
    forward = (mean[2] - x_m_s) ** 2 / (covariance[2, 2] + forward_m_s**2)
    return exp(-(forward + (mean[3] - y_m_s) ** 2 / (covariance[3, 3] + across_m_s**2)) / 2)


@hot_loop
def hold_still(mean: Floats, covariance: Floats, ground: GroundMotion, range_m: float) -> None:
    """Whatever speed was measured of what stands is an error in ours."""
    mean[2], mean[3] = standing_velocity_m_s(ground, mean[0], mean[1])
    forward_m_s, across_m_s = standing_sigmas_m_s(ground, range_m, 0.0)
    for i in range(len(mean)):
        covariance[i, 2] = covariance[2, i] = covariance[i, 3] = covariance[3, i] = 0
    covariance[2, 2], covariance[3, 3] = forward_m_s**2, across_m_s**2
