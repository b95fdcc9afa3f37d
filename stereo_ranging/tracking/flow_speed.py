"""A track's velocity from the shift and scale of its pixels, and how well stereo agrees with that."""

from math import exp, hypot, inf, isnan, nan, sqrt

from stereo_ranging.core.objects import Flow, SpeedStatus
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import Rate


class FlowSpeed:
    def __init__(self) -> None:
        self._depth_m, self._noise_m = nan, 0.0
        # The recent mean of stereo's speed less that from scale, and the weight that it rests on.
        self._disagreement_m_s = self._weight = 0.0

    @property
    def _sigma_m_s(self) -> float:
        """Of the disagreement. A fading mean has half the variance of a plain one with its weight."""
        return sqrt(0.5 / self._weight) if self._weight else inf

    def compare(self, flow: Flow | None, depth_m: float, noise_m: float, duration_s: float) -> None:
        """Takes each box's stereo depth, or NaN. A jump in depth counts as no more than a large error."""
        self._weight *= exp(-duration_s / tuning.DISAGREEMENT_MEMORY_S)
        if flow and not isnan(step_m := depth_m - self._depth_m):
            by_scale_m_s, sigma_m_s = _along_axis_m_s(flow, depth_m)
            sigma_m_s = hypot(sigma_m_s, hypot(noise_m, self._noise_m) / duration_s)
            sigmas = (step_m / duration_s - by_scale_m_s - self._disagreement_m_s) / sigma_m_s
            self._weight += sigma_m_s**-2
            self._disagreement_m_s += min(max(sigmas, -tuning.GATE_SIGMAS), tuning.GATE_SIGMAS) / (
                sigma_m_s * self._weight
            )
        self._depth_m, self._noise_m = depth_m, noise_m

    def rates(self, flow: Flow, depth_m: float, depth_sigma_m: float, rig: StereoRig) -> tuple[Rate, Rate]:
        """Across the ray, and along the optical axis. A scale that stereo refutes counts for little."""
        (right_x, _, ahead_x), (right_y, _, ahead_y), _ = rig.pinhole.rotation.tolist()
        slope, m_s_per_px = (flow.column_px - rig.cx_px) / rig.fx_px, depth_m / rig.fx_px / flow.duration_s
        across_m_s, (along_m_s, along_sigma_m_s) = flow.shift_px * m_s_per_px, _along_axis_m_s(flow, depth_m)
        across_sigma_m_s = _with_model_error(flow.shift_sigma_px * m_s_per_px, across_m_s)
        refuted_m_s = tuning.GATE_SIGMAS * sqrt(max(self._disagreement_m_s**2 - self._sigma_m_s**2, 0.0))
        share = depth_sigma_m / depth_m
        return (
            Rate(
                right_x - slope * ahead_x,
                right_y - slope * ahead_y,
                across_m_s,
                hypot(across_sigma_m_s, share * across_m_s),
                flow.duration_s,
            ),
            Rate(
                ahead_x,
                ahead_y,
                along_m_s,
                hypot(along_sigma_m_s, share * along_m_s, refuted_m_s),
                flow.duration_s,
            ),
        )

    def status(
        self, depth_m: float, speed_sigma_m_s: float, published_sigma_m_s: float, has_stereo_now: bool
    ) -> SpeedStatus:
        """The first sigma is along the optical axis. The second is the larger of the published two."""
        useful_m_s = max(tuning.MAX_KNOWN_RATE_SIGMA_PER_S * depth_m, tuning.MAX_KNOWN_SIGMA_M_S)
        if speed_sigma_m_s > useful_m_s:
            return SpeedStatus.UNKNOWN
        if not has_stereo_now or self._sigma_m_s > useful_m_s:
            return SpeedStatus.UNCHECKED
        if abs(self._disagreement_m_s) > tuning.CONFLICT_FLOOR_M_S + tuning.GATE_SIGMAS * self._sigma_m_s:
            return SpeedStatus.CONFLICTING
        is_sure = published_sigma_m_s <= tuning.MAX_RELIABLE_SIGMA_M_S
        return SpeedStatus.RELIABLE if is_sure else SpeedStatus.UNCHECKED


def _along_axis_m_s(flow: Flow, depth_m: float) -> tuple[float, float]:
    """The rate of change of depth, and its sigma."""
    speed_m_s = (1 - flow.scale) * depth_m / flow.duration_s
    return speed_m_s, _with_model_error(flow.scale_sigma * depth_m / flow.duration_s, speed_m_s)


def _with_model_error(sigma_m_s: float, speed_m_s: float) -> float:
    return hypot(sigma_m_s, tuning.FLOW_SPREAD * speed_m_s, tuning.FLOW_FLOOR_M_S)
