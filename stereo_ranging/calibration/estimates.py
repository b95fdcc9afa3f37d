"""What the three estimators share: where they start, and how they keep an estimate through time."""

from abc import ABC, abstractmethod
from dataclasses import replace
from math import isfinite, sqrt

from stereo_ranging.calibration import tuning
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters

SWITCHED_OFF = "switched off"


def uncalibrated_vertical(parameters: Parameters) -> OffsetEstimate:
    return OffsetEstimate(0.0, parameters.calibration.factory_row_sigma_px)


def uncalibrated_disparity(parameters: Parameters) -> OffsetEstimate:
    return OffsetEstimate(0.0, parameters.calibration.factory_sigma_px)


def clamped(value_px: float, limit_px: float, around_px: float = 0.0) -> float:
    return min(max(value_px, around_px - limit_px), around_px + limit_px)


class OffsetEstimator(ABC):
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.reset()

    def reset(self) -> None:
        """Forgets the calibration."""
        self.estimate = self._uncalibrated()
        self._rig: dict[str, float] | None = None
        self._stamp_ns: int | None = None
        self._forget_evidence()

    def restore(self, estimate: OffsetEstimate | None) -> None:
        """Continues from a saved or latched estimate, if there is one."""
        if estimate and isfinite(estimate.offset_px) and isfinite(estimate.sigma_px):
            self.estimate = estimate
            self._forget_evidence()

    @abstractmethod
    def _uncalibrated(self) -> OffsetEstimate: ...

    @abstractmethod
    def _forget_evidence(self) -> None: ...

    def _advance(self, stamp_ns: int, rig: StereoRig) -> OffsetEstimate:
        """The estimate at a new frame. Another rig starts afresh; a jump back keeps the offset."""
        identity = rig.optics
        if self._rig not in (None, identity):
            self.reset()
        elapsed_ns = 0 if self._stamp_ns is None else stamp_ns - self._stamp_ns
        if self._stamp_ns is not None and elapsed_ns <= 0:
            self._forget_evidence()
        self._rig, self._stamp_ns = identity, stamp_ns
        sigma_px = self.estimate.sigma_px
        aged_px = sqrt(sigma_px**2 + tuning.IDLE_DRIFT_PX2_S * max(elapsed_ns, 0) / NS_PER_S)
        ceiling_px = max(sigma_px, self._uncalibrated().sigma_px)
        return replace(self.estimate, sigma_px=min(aged_px, ceiling_px), stamp_ns=stamp_ns)
