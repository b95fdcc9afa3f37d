"""A track's heading: what its shape has shown, its direction of travel, and the direction of the road.

One box fits several headings, so the evidence is a histogram over half a turn, not a mean and a variance.
"""

from math import atan2, cos, exp, hypot, pi, sin, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.state import State, States

_STEP_RAD = pi / tuning.HEADING_BINS


@hot_loop
def add_heading_evidence(states: States, evidence: Floats) -> None:
    """Frames repeat each other's errors, so their evidence is averaged, not summed."""
    for row, one in enumerate(states):
        if evidence[row, 0]:
            kept, most = exp(-one.since_heading_s / tuning.HEADING_MEMORY_S), _most(evidence[row])
            for step in range(tuning.HEADING_BINS):
                new = max(evidence[row, step] - most, -tuning.MAX_FRAME_EVIDENCE)
                one.heading_evidence[step] = kept * one.heading_evidence[step] + new
            one.heading_weight, one.since_heading_s = kept * one.heading_weight + 1, 0.0


@inlined
def estimate_heading(
    one: State,
    road_rad: float,
    aside_m: float,
    velocity_m_s: Floats,
    covariance: Floats,
    probabilities: Floats,
) -> tuple[float, float, bool]:
    """The heading, its sigma, and whether it is directed.

    The road is our path, `aside_m` from the track. The velocity is over the ground; NaN if unknown.
    """
    speed_m_s = hypot(velocity_m_s[0], velocity_m_s[1])
    x, y = velocity_m_s[0] / speed_m_s, velocity_m_s[1] / speed_m_s
    along_m_s, across_m_s = _sigma_along(covariance, x, y), _sigma_along(covariance, -y, x)
    is_moving = speed_m_s > tuning.MOVING_SIGMAS * along_m_s + tuning.MIN_MOVING_M_S
    course_rad = atan2(y, x) if is_moving else 0.0
    course = course_rad, hypot(across_m_s / speed_m_s, tuning.SLIP_SIGMA_RAD) if is_moving else pi
    on_road = tuning.ON_ROAD_SHARE * exp(-((aside_m / tuning.ROAD_REACH_M) ** 2))
    road = road_rad, hypot(tuning.ROAD_SIGMA_RAD, tuning.ROAD_TURN_SPREAD * road_rad), 1 - on_road
    share = min(tuning.INDEPENDENT_HEADING_FRAMES / max(one.heading_weight, 1), 1.0)
    heading_rad, sigma_rad = _posterior(
        one.heading_evidence[:], share, one.first_bin_rad, road, course, probabilities
    )
    agreement = cos(heading_rad - course_rad)
    if agreement < 0:
        heading_rad = atan2(-sin(heading_rad), -cos(heading_rad))
    return heading_rad, sigma_rad, is_moving and abs(agreement) > cos(pi / 4)


@inlined
def _sigma_along(covariance: Floats, x: float, y: float) -> float:
    return sqrt(max(covariance[0, 0] * x * x + 2 * covariance[0, 1] * x * y + covariance[1, 1] * y * y, 0.0))


@inlined
def _most(values: Floats) -> float:
    most = values[0]
    for value in values:
        most = max(most, value)
    return most


@hot_loop
def _posterior(
    evidence: Floats,
    share: float,
    first_rad: float,
    road: tuple[float, float, float],
    course: tuple[float, float],
    probabilities: Floats,
) -> tuple[float, float]:
    """The heading within a quarter turn of ours, and the RMS error about it over all bins."""
    most, best = _most(evidence), 0
    for step in range(len(evidence)):
        heading_rad = first_rad + step * _STEP_RAD
        probabilities[step] = (
            exp(share * (evidence[step] - most))
            * _mostly(heading_rad - road[0], road[1], road[2])
            * _mostly(heading_rad - course[0], course[1], tuning.OFF_COURSE_SHARE)
        )
        best = step if probabilities[step] > probabilities[best] else best
    peak_rad, near, near_rad = first_rad + best * _STEP_RAD, 0.0, 0.0
    for step in range(len(evidence)):
        apart_rad = _folded((step - best) * _STEP_RAD)
        if abs(apart_rad) < tuning.HEADING_PEAK_RAD:
            near, near_rad = near + probabilities[step], near_rad + probabilities[step] * apart_rad
    mean_rad, total, squares = peak_rad + near_rad / near, 0.0, 0.0
    for step in range(len(evidence)):
        total += probabilities[step]
        squares += probabilities[step] * _folded(first_rad + step * _STEP_RAD - mean_rad) ** 2
    return _folded(mean_rad), sqrt(squares / total + tuning.HEADING_FLOOR_RAD**2)


@inlined
def _mostly(apart_rad: float, sigma_rad: float, other_share: float) -> float:
    """The density of a direction that is normal, but for a share that points anywhere."""
    normal = exp(-((_folded(apart_rad) / sigma_rad) ** 2) / 2) / (sigma_rad * sqrt(2 * pi))
    return (1 - other_share) * normal + other_share / pi


@inlined
def _folded(angle_rad: float) -> float:
    return angle_rad - pi * np.rint(angle_rad / pi)
