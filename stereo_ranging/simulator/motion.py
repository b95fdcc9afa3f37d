"""Paths over the ground, in closed form, so that any moment can be had without those before it.

A place or a velocity on the ground is a complex number: along the road, plus `1j` times to the left.
"""

from __future__ import annotations

from cmath import exp
from dataclasses import dataclass
from typing import NamedTuple

STRAIGHT_BELOW_RAD_S = 1e-5


class Manoeuvre(NamedTuple):
    start_s: float
    duration_s: float
    acceleration_m_s2: float = 0.0
    """Braking ends at a standstill."""
    yaw_rate_rad_s: float = 0.0


class State(NamedTuple):
    place_m: complex
    heading_rad: float
    speed_m_s: float
    yaw_rate_rad_s: float = 0.0

    @property
    def direction(self) -> complex:
        return exp(1j * self.heading_rad)

    def after(self, duration_s: float, acceleration_m_s2: float = 0.0, yaw_rate_rad_s: float = 0.0) -> State:
        if acceleration_m_s2 < 0 and -acceleration_m_s2 * duration_s > self.speed_m_s:
            duration_s = self.speed_m_s / -acceleration_m_s2
            stop = self._moved(duration_s, acceleration_m_s2, yaw_rate_rad_s)
            return State(stop.place_m, stop.heading_rad, 0.0)
        return self._moved(duration_s, acceleration_m_s2, yaw_rate_rad_s)

    def _moved(self, duration_s: float, acceleration_m_s2: float, yaw_rate_rad_s: float) -> State:
        speed_m_s = self.speed_m_s + acceleration_m_s2 * duration_s
        if abs(yaw_rate_rad_s) < STRAIGHT_BELOW_RAD_S:
            travel_m = complex((self.speed_m_s + speed_m_s) / 2 * duration_s)
        else:
            spin = 1j * yaw_rate_rad_s
            turn = exp(spin * duration_s)
            travel_m = (speed_m_s * turn - self.speed_m_s - acceleration_m_s2 * (turn - 1) / spin) / spin
        heading_rad = self.heading_rad + yaw_rate_rad_s * duration_s
        return State(self.place_m + travel_m * self.direction, heading_rad, speed_m_s, yaw_rate_rad_s)


@dataclass(frozen=True)
class Motion:
    """A start, then straight on at a steady speed, but for the manoeuvres."""

    along_m: float = 0.0
    left_m: float = 0.0
    speed_m_s: float = 0.0
    heading_rad: float = 0.0
    manoeuvres: tuple[Manoeuvre, ...] = ()
    """In order, and not overlapping."""

    def at(self, time_s: float) -> State:
        state = State(complex(self.along_m, self.left_m), self.heading_rad, self.speed_m_s)
        reached_s = 0.0
        for start_s, duration_s, acceleration_m_s2, yaw_rate_rad_s in self.manoeuvres:
            if time_s < start_s:
                break
            spent_s = min(time_s - start_s, duration_s)
            state = state.after(start_s - reached_s).after(spent_s, acceleration_m_s2, yaw_rate_rad_s)
            if spent_s < duration_s:
                return state
            reached_s = start_s + duration_s
        return state.after(time_s - reached_s)


def lane_change(start_s: float, duration_s: float, left_m: float, speed_m_s: float) -> tuple[Manoeuvre, ...]:
    half_s = duration_s / 2
    yaw_rate_rad_s = left_m / (speed_m_s * half_s**2)
    return (
        Manoeuvre(start_s, half_s, yaw_rate_rad_s=yaw_rate_rad_s),
        Manoeuvre(start_s + half_s, half_s, yaw_rate_rad_s=-yaw_rate_rad_s),
    )
