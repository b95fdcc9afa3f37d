"""A track's velocity from the shift and scale of its pixels, and how well stereo agrees with that."""

from math import exp, hypot, inf, isnan, sqrt

from stereo_ranging.core.objects import Flow, SpeedStatus
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import inlined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import Rate
from stereo_ranging.tracking.state import State

# Compiled code knows a status by its place here.
SPEED_STATUSES = SpeedStatus.UNKNOWN, SpeedStatus.UNCHECKED, SpeedStatus.CONFLICTING, SpeedStatus.RELIABLE
_UNKNOWN, _UNCHECKED, _CONFLICTING, _RELIABLE = range(len(SPEED_STATUSES))


@inlined
def compare_speeds(one: State, flow: Flow, depth_m: float, noise_m: float, duration_s: float) -> None:
    """Takes each box's stereo depth and flow, or NaN. A jump in depth counts only as a large error."""
    one.disagreement_weight *= exp(-duration_s / tuning.DISAGREEMENT_MEMORY_S)
    step_m = depth_m - one.stereo_depth_m
    if not isnan(step_m + flow.duration_s):
        by_scale_m_s, sigma_m_s = _along_axis_m_s(flow, depth_m)
        sigma_m_s = hypot(sigma_m_s, hypot(noise_m, one.stereo_noise_m) / duration_s)
        sigmas = (step_m / duration_s - by_scale_m_s - one.disagreement_m_s) / sigma_m_s
        one.disagreement_weight += 1 / sigma_m_s**2
        gated = min(max(sigmas, -tuning.GATE_SIGMAS), tuning.GATE_SIGMAS)
        one.disagreement_m_s += gated / (sigma_m_s * one.disagreement_weight)
    one.stereo_depth_m, one.stereo_noise_m = depth_m, noise_m


@inlined
def flow_rates(
    one: State, flow: Flow, depth_m: float, depth_sigma_m: float, camera: Pinhole
) -> tuple[Rate, Rate]:
    """Across the ray, and along the optical axis. A scale that stereo refutes counts for little."""
    right, ahead, share = camera.rotation[:, 0], camera.rotation[:, 2], depth_sigma_m / depth_m
    slope = (flow.column_px - camera.cx_px) / camera.fx_px
    m_s_per_px = depth_m / camera.fx_px / flow.duration_s
    across_m_s, (along_m_s, along_sigma_m_s) = flow.shift_px * m_s_per_px, _along_axis_m_s(flow, depth_m)
    across_sigma_m_s = hypot(
        _with_model_error(flow.shift_sigma_px * m_s_per_px, across_m_s), share * across_m_s
    )
    refuted_m_s = tuning.GATE_SIGMAS * sqrt(max(one.disagreement_m_s**2 - _sigma_m_s(one) ** 2, 0.0))
    along_sigma_m_s = hypot(hypot(along_sigma_m_s, share * along_m_s), refuted_m_s)
    across_x, across_y = right[0] - slope * ahead[0], right[1] - slope * ahead[1]
    return (
        Rate(across_x, across_y, across_m_s, across_sigma_m_s, flow.duration_s),
        Rate(ahead[0], ahead[1], along_m_s, along_sigma_m_s, flow.duration_s),
    )


@inlined
def speed_status(
    one: State, depth_m: float, speed_sigma_m_s: float, published_sigma_m_s: float, has_stereo_now: bool
) -> int:
    """The first sigma is along the optical axis. The second is the larger of the published two."""
    useful_m_s = max(tuning.MAX_KNOWN_RATE_SIGMA_PER_S * depth_m, tuning.MAX_KNOWN_SIGMA_M_S)
    if speed_sigma_m_s > useful_m_s:
        return _UNKNOWN
    if not has_stereo_now or _sigma_m_s(one) > useful_m_s:
        return _UNCHECKED
    if abs(one.disagreement_m_s) > tuning.CONFLICT_FLOOR_M_S + tuning.GATE_SIGMAS * _sigma_m_s(one):
        return _CONFLICTING
    return _RELIABLE if published_sigma_m_s <= tuning.MAX_RELIABLE_SIGMA_M_S else _UNCHECKED


@inlined
def _sigma_m_s(one: State) -> float:
    """Of the disagreement. A fading mean has half the variance of a plain one with its weight."""
    return sqrt(0.5 / one.disagreement_weight) if one.disagreement_weight else inf


@inlined
def _along_axis_m_s(flow: Flow, depth_m: float) -> tuple[float, float]:
    """The rate of change of depth, and its sigma."""
    speed_m_s = (1 - flow.scale) * depth_m / flow.duration_s
    return speed_m_s, _with_model_error(flow.scale_sigma * depth_m / flow.duration_s, speed_m_s)


@inlined
def _with_model_error(sigma_m_s: float, speed_m_s: float) -> float:
    return sqrt(sigma_m_s**2 + (tuning.FLOW_SPREAD * speed_m_s) ** 2 + tuning.FLOW_FLOOR_M_S**2)
