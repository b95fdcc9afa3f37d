"""Chooses the pairs that calibration sees. Sending it every pair would cost more than its own work."""

from stereo_ranging.calibration import tuning
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters


class PairSampler:
    def __init__(self) -> None:
        self._sampled_ns: int | None = None
        self._has_span = False

    def takes(self, stamp_ns: int, parameters: Parameters) -> bool:
        period_ns = round(min(parameters.rectification.period_s, tuning.MAX_SAMPLE_PERIOD_S) * NS_PER_S)
        since_ns = 0 if self._sampled_ns is None else stamp_ns - self._sampled_ns
        is_first_span = not self._has_span and since_ns >= tuning.FIRST_SPAN_S * NS_PER_S
        self._has_span |= is_first_span
        if 0 < since_ns < period_ns:
            return is_first_span
        self._sampled_ns = stamp_ns
        return True
