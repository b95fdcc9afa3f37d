"""What a planner reads beside the tracks: our own path, and the object that we follow on it."""

from __future__ import annotations

from cmath import phase, rect
from dataclasses import dataclass
from enum import Enum
from math import inf, nan

import numpy as np

from stereo_ranging.core.arrays import Floats

_MAX_DRAWN_TURN_RAD = 1.2
_DOUBT_SHARE = 0.25
"""How far the path may be off, as a share of the distance, for a turn of one radian. Sharp turns end soon."""


@dataclass(frozen=True)
class OwnPath:
    """An arc from the vehicle frame's origin. A place is a complex number: forward, plus `1j` times left."""

    curvature_per_m: float = 0.0
    """Positive to the left."""
    course_rad: float = 0.0
    """Where it sets off to. Ahead of the rear axle, that is into the bend."""
    width_m: float = 0.0
    """Of our vehicle."""
    is_measured: bool = False
    """False where our motion is unknown, and the path is only assumed."""

    def locate(self, place_m: complex) -> tuple[float, float]:
        """How far along the path a place lies, and how far to its left."""
        place_m, curvature = place_m * rect(1, -self.course_rad), self.curvature_per_m
        from_centre = complex(1 - curvature * place_m.imag, curvature * place_m.real)
        along_m = phase(from_centre) / curvature if abs(curvature) > 1e-9 else place_m.real
        return along_m, (2 * place_m.imag - curvature * abs(place_m) ** 2) / (1 + abs(from_centre))

    def direction_rad(self, along_m: float) -> float:
        return self.course_rad + self.curvature_per_m * along_m

    def doubt_m(self, along_m: float) -> float:
        """How far the path may be off by then, as the bend eases."""
        return _DOUBT_SHARE * (self.curvature_per_m * along_m) ** 2 * along_m

    def points_m(self, reach_m: float, left_m: float = 0.0, count: int = 40) -> Floats:
        """(count, 3) points on the road, closer together near us. They end before the path turns across."""
        reach_m = min(reach_m, _MAX_DRAWN_TURN_RAD / max(abs(self.curvature_per_m), 1e-9))
        along_m = reach_m * np.linspace(0, 1, count) ** 2
        half_turns = np.exp(0.5j * self.curvature_per_m * along_m)
        chords_m = along_m * np.sinc(self.curvature_per_m * along_m / 2 / np.pi) * half_turns
        places_m = (chords_m + 1j * left_m * half_turns**2) * rect(1, self.course_rad)
        return np.column_stack([places_m.real, places_m.imag, np.zeros(count)])


class LeadStatus(str, Enum):
    CLEAR = "clear"
    FOLLOWING = "following"
    UNTRUSTED = "untrusted"


@dataclass(frozen=True)
class Lead:
    """The nearest track that is in our path or about to enter it. Without one, the numbers are NaN."""

    status: LeadStatus = LeadStatus.UNTRUSTED
    """While stereo is not trusted, the path is never called clear, and a lead's range is monocular."""
    track_id: int | None = None
    gap_m: float = nan
    """Along our path, from our front."""
    gap_sigma_m: float = nan
    relative_speed_m_s: float = nan
    """The gap's rate of change; NaN while it is unknown."""
    relative_acceleration_m_s2: float = nan
    time_gap_s: float = nan
    """Gap over our own speed; NaN while that is unknown."""
    time_to_collision_s: float = inf


NO_PATH, NO_LEAD = OwnPath(), Lead()
