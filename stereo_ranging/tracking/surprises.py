"""What a track's recent innovations mean: a mismatch, a step, a wrong speed, or a manoeuvre.

A surprise is an innovation divided by its sigma.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.ranging.columns import clamped
from stereo_ranging.ranging.rows import Rows

JUMP_SIGMAS = 3.5
STEP_INTERVAL_S = 0.65
"""Steps are rare: one that comes this soon after birth, or after one the same way, is a wrong speed."""

DRIFT_GAIN = 0.35
MAX_DRIFT_SIGMAS = 2.5
DRIFT_THRESHOLD = 0.9
"""About twice what noise alone leaves in the running mean of surprises."""
DRIFT_HINT = 0.55
"""Past this, the gate is twice as wide on the drift's side, so that hard braking is not ignored."""
MANOEUVRE_M_S2_PER_SIGMA = 8.0
MANOEUVRE_MEMORY_S = 0.5


@dataclass(eq=False)
class Surprises(Rows):
    drifts: Floats
    """(N, 2) running mean of the surprises, in range and sideways."""
    manoeuvres_m_s2: Floats
    """(N, 2) process noise that a drift has lately called for."""
    doubted: Mask
    """The latest range jumped, and is ignored as a mismatch unless the next one jumps too."""
    last_step_m: Floats
    since_step_s: Floats

    @classmethod
    def none(cls, count: int) -> Surprises:
        drifts, manoeuvres_m_s2 = np.zeros((2, count, 2))
        return cls(drifts, manoeuvres_m_s2, np.zeros(count, bool), np.zeros(count), np.zeros(count))

    @property
    def is_steady(self) -> Mask:
        return abs(self.drifts[:, 0]) < DRIFT_THRESHOLD

    def advance(self, duration_s: float) -> None:
        self.since_step_s += duration_s
        called_for_m_s2 = MANOEUVRE_M_S2_PER_SIGMA * (abs(self.drifts) - DRIFT_THRESHOLD)
        self.manoeuvres_m_s2 = np.maximum(
            called_for_m_s2, self.manoeuvres_m_s2 * exp(-duration_s / MANOEUVRE_MEMORY_S)
        )

    def add(self, surprises: Floats) -> None:
        self.drifts += DRIFT_GAIN * (clamped(surprises, -MAX_DRIFT_SIGMAS, MAX_DRIFT_SIGMAS) - self.drifts)

    def judge_range(self, surprises: Floats, innovations_m: Floats) -> tuple[Mask, Floats]:
        """Where the range jumped; and by how much the speed is wrong, where that is the cause, else zero."""
        drifting_that_way = self.drifts[:, 0] * np.sign(surprises) > DRIFT_HINT
        jumped = abs(surprises) > JUMP_SIGMAS * (1 + drifting_that_way)
        lasts = jumped & self.doubted
        self.doubted = jumped & ~lasts
        if not any(lasts):
            return jumped, np.zeros(len(lasts))
        repeats = lasts & (self.since_step_s < STEP_INTERVAL_S) & (self.last_step_m * innovations_m >= 0)
        speed_errors_m_s = np.divide(innovations_m, self.since_step_s, np.zeros(len(self)), where=repeats)
        self.last_step_m[lasts], self.since_step_s[lasts] = innovations_m[lasts], 0
        return jumped, speed_errors_m_s
