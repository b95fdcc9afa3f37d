"""Chooses the pairs that calibration sees. Sending it every pair would cost more than its own work."""

from stereo_ranging.calibration import tuning
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters


class PairSampler:
    def __init__(self) -> None:
        self._sampled_ns: int | None = None
        self._count = 0

    def takes(self, stamp_ns: int, parameters: Parameters) -> bool:
        period_ns = round(min(parameters.rectification.period_s, tuning.MAX_SAMPLE_PERIOD_S) * NS_PER_S)
        if self._count == 1:
            period_ns = min(period_ns, round(tuning.FIRST_SPAN_S * NS_PER_S))
        if self._sampled_ns is not None and 0 < stamp_ns - self._sampled_ns < period_ns:
            return False
        self._sampled_ns, self._count = stamp_ns, self._count + 1
        return True
