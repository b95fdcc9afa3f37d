"""Says once, as a warning, each time something about a replay degrades."""

import logging

from stereo_ranging.calibration.fusion import DISAGREEMENT
from stereo_ranging.core.offsets import CalibrationStatus
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.health.input_check import FROZEN, WRONG_CALIBRATION

_SILENCE_NS = NS_PER_S
_WITHOUT = {
    "radar": "the disparity offset comes from our motion alone",
    "odometry": "our own speed comes from the images alone",
}
_MAX_REPEATS = 10


class HealthWatch:
    def __init__(self) -> None:
        self._heard_ns: dict[str, int] = {}
        self._last_ns: int | None = None
        self._ongoing: set[str] = set()
        self._counts: dict[str, int] = {}

    def add(self, frame: Frame, result: FrameResult) -> None:
        faults = {**self._of_inputs(frame), **_of_result(result)}
        for kind in sorted(faults.keys() - self._ongoing):
            self._counts[kind] = self._counts.get(kind, 0) + 1
            if self._counts[kind] <= _MAX_REPEATS:
                logging.getLogger(__name__).warning("from frame %d: %s", frame.index, faults[kind])
        self._ongoing = set() if frame.unrelated else set(faults)

    def missing_inputs(self) -> list[str]:
        """A line for each optional input that never came."""
        return [f"no {name}: {loss}" for name, loss in _WITHOUT.items() if name not in self._heard_ns]

    def _of_inputs(self, frame: Frame) -> dict[str, str]:
        stamp_ns, faults = frame.pair.stamp_ns, {}
        if self._last_ns is not None and stamp_ns < self._last_ns and not frame.unrelated:
            faults["time"] = "the stamps went back in time; tracking restarts, and the calibration is kept"
            self._heard_ns = dict.fromkeys(self._heard_ns, stamp_ns)
        self._last_ns = stamp_ns
        for name, samples in (("radar", frame.radar), ("odometry", frame.odometry)):
            if samples:
                self._heard_ns[name] = stamp_ns
            elif stamp_ns - self._heard_ns.get(name, stamp_ns) > _SILENCE_NS:
                faults[name] = f"the {name} has stopped; {_WITHOUT[name]}"
        return faults


def _of_result(result: FrameResult) -> dict[str, str]:
    faults = {}
    is_named = result.pair_fault.startswith((WRONG_CALIBRATION, FROZEN))  # A check has said so.
    if result.pair_fault and not is_named:
        faults["pair"] = f"no stereo range: {result.pair_fault}"
    for name, estimate in (("vertical", result.vertical_offset), ("disparity", result.disparity_offset)):
        if estimate.status is CalibrationStatus.INVALID:
            faults[name] = f"the {name} offset is invalid: {estimate.detail}"
    if result.disparity_offset.detail.startswith(DISAGREEMENT):
        faults["disagreement"] = f"{result.disparity_offset.detail}; check the radar's mount and range"
    return faults
