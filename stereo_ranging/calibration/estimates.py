"""What the estimators share: where they start, and how they follow the stamps."""

from dataclasses import replace
from math import hypot, inf, sqrt
from typing import NamedTuple

from stereo_ranging.calibration import tuning
from stereo_ranging.core.offsets import Estimates, OffsetEstimate, RigEstimate, shrunk
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters

SWITCHED_OFF = "switched off"
NO_TEXTURE = "the scene has too little texture"
OUT_OF_STEP = "we drive over two baselines between the two exposures; trigger the cameras together"
OUT_OF_RANGE = "the offset exceeds calibration.max_disparity_offset_px; calibrate the cameras again"


def uncalibrated(parameters: Parameters) -> Estimates:
    disparity = OffsetEstimate(0.0, parameters.calibration.factory_sigma_px)
    vertical = OffsetEstimate(0.0, parameters.calibration.factory_row_sigma_px)
    return Estimates(vertical, disparity, RigEstimate(disparity))


def clamped(value_px: float, limit_px: float, around_px: float = 0.0) -> float:
    return min(max(value_px, around_px - limit_px), around_px + limit_px)


def widened(estimate: OffsetEstimate, variance_px2: float, ceiling_px: float = inf) -> OffsetEstimate:
    """The ceiling limits the growth, but never makes a sigma smaller."""
    sigma_px = sqrt(max(estimate.sigma_px**2 + variance_px2, 0.0))
    return replace(estimate, sigma_px=min(sigma_px, max(estimate.sigma_px, ceiling_px)))


def faded(offset_px: float, sigma_px: float, noise_px: float) -> tuple[float, float]:
    """An offset that is within its noise fades to zero. Returns what is applied, and its sigma."""
    applied_px = shrunk(offset_px, tuning.FADE_SIGMAS * noise_px)
    return applied_px, hypot(sigma_px, offset_px - applied_px)


class TimeStep(NamedTuple):
    elapsed_s: float
    is_time_reversed: bool
    """Evidence from before no longer lines up, but the calibration still holds."""
    is_new_rig: bool


class Timeline:
    def __init__(self) -> None:
        self._last: tuple[int, dict[str, float]] | None = None

    def advance(self, stamp_ns: int, rig: StereoRig) -> TimeStep:
        last, self._last = self._last, (stamp_ns, rig.optics)
        if last is None:
            return TimeStep(0.0, False, False)
        last_ns, last_optics = last
        elapsed_s = (stamp_ns - last_ns) / NS_PER_S
        return TimeStep(max(elapsed_s, 0.0), elapsed_s <= 0, last_optics != rig.optics)
