"""Functions of time (rig faults, pitching) or of distance along the road (its height)."""

from collections.abc import Callable
from typing import Any

import numpy as np

Curve = Callable[[Any], Any]
"""Takes a number or an array, and gives the same kind."""


def constant(value: float) -> Curve:
    return lambda place: np.full(np.shape(place), value)


def knock(size: float, at_s: float = 0.0) -> Curve:
    return lambda time_s: np.where(time_s >= at_s, size, 0.0)


def drift(per_s: float) -> Curve:
    return lambda time_s: per_s * time_s


def wave(amplitude: float, period: float, peak_at: float = 0.0) -> Curve:
    """A body that nods, or a road over hills with a crest at `peak_at`."""
    return lambda place: amplitude * np.cos(2 * np.pi * (place - peak_at) / period)


def ramp(grade: float, start_m: float, bend_m: float = 10.0) -> Curve:
    """A level road that bends into a steady slope about `start_m`."""
    return lambda along_m: grade * bend_m * np.logaddexp(0, (along_m - start_m) / bend_m)
