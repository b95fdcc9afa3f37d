"""Tells from a track's innovations whether its range is an outlier, has stepped, or shows a manoeuvre.

An innovation is a measurement minus its prediction. A normalised one is divided by its sigma.
"""

from math import copysign, exp

from stereo_ranging.tracking import tuning


class InnovationMonitor:
    def __init__(self) -> None:
        self.means = [0.0, 0.0]
        """Running means of the normalised innovations, in range and sideways."""
        self.manoeuvres_m_s2 = [0.0, 0.0]
        """The process noise that those means have called for lately."""
        self.is_outlier = False
        """The latest range jumped. It is ignored, unless the next one jumps too."""
        self._last_step_m = 0.0
        self._since_step_s = 0.0

    @property
    def is_steady(self) -> bool:
        return abs(self.means[0]) < tuning.MANOEUVRE_MEAN_SIGMAS

    def advance(self, duration_s: float) -> None:
        self._since_step_s += duration_s
        kept = exp(-duration_s / tuning.MANOEUVRE_MEMORY_S)
        self.manoeuvres_m_s2 = [
            max(tuning.MANOEUVRE_M_S2_PER_SIGMA * (abs(mean) - tuning.MANOEUVRE_MEAN_SIGMAS), kept * before)
            for mean, before in zip(self.means, self.manoeuvres_m_s2, strict=True)
        ]

    def add(self, *normalised: float) -> None:
        limit = tuning.MAX_AVERAGED_SIGMAS
        self.means = [
            mean + tuning.INNOVATION_GAIN * (min(max(new, -limit), limit) - mean)
            for mean, new in zip(self.means, normalised, strict=True)
        ]

    def gate_range(self, normalised: float, innovation_m: float) -> tuple[bool, float]:
        """Whether the range jumped; and the error of the speed where that is the cause, else zero."""
        follows_trend = copysign(1, normalised) * self.means[0] > tuning.WIDE_GATE_MEAN_SIGMAS
        jumped = abs(normalised) > tuning.JUMP_SIGMAS * (2 if follows_trend else 1)
        is_step = jumped and self.is_outlier
        self.is_outlier = jumped and not is_step
        if not is_step:
            return jumped, 0.0
        repeats = self._since_step_s < tuning.STEP_INTERVAL_S and self._last_step_m * innovation_m >= 0
        speed_error_m_s = innovation_m / self._since_step_s if repeats else 0.0
        self._last_step_m, self._since_step_s = innovation_m, 0.0
        return True, speed_error_m_s
