"""Chooses the pairs that calibration sees. Sending it every pair would cost more than its own work."""

from math import inf

from stereo_ranging.calibration import tuning
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters


class PairSampler:
    """Keyframes come at a steady pace. A rig that moves is sampled between them too."""

    def __init__(self) -> None:
        self._keyframe_ns: int | None = None
        self._sampled_ns, self._has_span = 0, False

    def takes(self, stamp_ns: int, parameters: Parameters, period_s: float = inf) -> bool:
        """`period_s` is as in `RigDynamics`."""
        steady_ns = round(min(parameters.rectification.period_s, tuning.MAX_SAMPLE_PERIOD_S) * NS_PER_S)
        since_ns = 0 if self._keyframe_ns is None else stamp_ns - self._keyframe_ns
        is_first_span = not self._has_span and since_ns >= tuning.FIRST_SPAN_S * NS_PER_S
        self._has_span |= is_first_span
        if not 0 < since_ns < steady_ns:
            self._keyframe_ns = stamp_ns
        elif not is_first_span and stamp_ns - self._sampled_ns < period_s * NS_PER_S:
            return False
        self._sampled_ns = stamp_ns
        return True
