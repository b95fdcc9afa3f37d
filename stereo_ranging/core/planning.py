"""What a planner reads beside the tracks: our own path, and the object that we follow on it."""

from __future__ import annotations

from cmath import phase, rect
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from math import hypot, inf, nan, pi, sin

import numpy as np

from stereo_ranging.core.arrays import Floats

_MIN_TURN_RAD, _MAX_TURN_RAD, _BEND_CURVATURE_PER_M = 0.5, 1.0, 0.015
"""How far the path turns before it straightens. A turn that is sharper than a road's bend ends sooner."""
_STRAIGHT_PER_M = 2.0**-100
"""It stands in for zero, and divides without rounding."""
_DOUBT_SHARE = 0.25
"""Of the distance: how far the path may be off after a turn of one radian."""


@dataclass(frozen=True)
class OwnPath:
    """An arc from the vehicle frame's origin, and then its tangent.

    A place is a complex number: forward, plus `1j` times left.
    """

    curvature_per_m: float = 0.0
    """Positive to the left."""
    course_rad: float = 0.0
    """Where it sets off to. Ahead of the rear axle, that is into the bend. In reverse it points back."""
    width_m: float = 0.0
    """Of our vehicle."""
    is_measured: bool = False
    """False where our motion is unknown, and the path is only assumed."""
    curvature_sigma_per_m: float = field(default=0.0, compare=False)
    """How much the steering has varied of late. The message does not have it."""

    @property
    def is_backward(self) -> bool:
        return abs(self.course_rad) > pi / 2

    @cached_property
    def arc_m(self) -> float:
        """The arc's length."""
        curvature = max(abs(self.curvature_per_m), 1e-9)
        return min(max(_BEND_CURVATURE_PER_M / curvature, _MIN_TURN_RAD), _MAX_TURN_RAD) / curvature

    def locate(self, place_m: complex) -> tuple[float, float]:
        """How far along the path a place lies, and how far to its left."""
        place_m, curvature = place_m * rect(1, -self.course_rad), self.curvature_per_m
        from_centre = complex(1 - curvature * place_m.imag, curvature * place_m.real)
        along_m = phase(from_centre) / curvature if abs(curvature) > 1e-9 else place_m.real
        if along_m > self.arc_m:
            beyond = from_centre * rect(1, -curvature * self.arc_m)
            return self.arc_m + beyond.imag / curvature, (1 - beyond.real) / curvature
        return along_m, (2 * place_m.imag - curvature * abs(place_m) ** 2) / (1 + abs(from_centre))

    def direction_rad(self, along_m: float) -> float:
        return self.course_rad + self.curvature_per_m * min(along_m, self.arc_m)

    def doubt_m(self, along_m: float) -> float:
        """How far the path may be off by then, as the steering varies and the bend eases."""
        return (
            hypot(self.curvature_sigma_per_m / 2, _DOUBT_SHARE * self.curvature_per_m**2 * along_m)
            * along_m**2
        )

    def points_m(self, reach_m: float, left_m: float = 0.0, count: int = 40, start_m: float = 0.0) -> Floats:
        """(count, 3) points on the road, closer together near us."""
        along_m = start_m + (reach_m - start_m) * np.linspace(0, 1, count) ** 2
        places_m = self.places_m(along_m, left_m)
        return np.column_stack([places_m.real, places_m.imag, np.zeros(count)])

    def place_m(self, along_m: float, left_m: float = 0.0) -> complex:
        """As `places_m` for one place."""
        turned_m, curvature = min(along_m, self.arc_m), self.curvature_per_m or _STRAIGHT_PER_M
        chord_m = rect(2 * sin(curvature * turned_m / 2) / curvature, self.direction_rad(turned_m / 2))
        return chord_m + complex(along_m - turned_m, left_m) * rect(1, self.direction_rad(along_m))

    def places_m(self, along_m: Floats, left_m: float = 0.0) -> Floats:
        turned_m, turn_per_m = np.minimum(along_m, self.arc_m), 1j * (self.curvature_per_m or _STRAIGHT_PER_M)
        turns = np.expm1(turn_per_m * turned_m)
        return (turns / turn_per_m + (along_m - turned_m + 1j * left_m) * (turns + 1)) * rect(
            1, self.course_rad
        )


class ViewEnd(str, Enum):
    """Why the road is not seen to be free any further."""

    OBSTACLE = "obstacle"
    UNSEEN = "unseen"
    """Stereo finds no road there, as in darkness, in fog or over a crest."""
    OUT_OF_VIEW = "out_of_view"
    REACH = "reach"
    """Beyond this, the rig could overlook a small thing."""
    OTHER_PATH = "other_path"
    """Our path has just changed, and the road was viewed along the old one."""


@dataclass(frozen=True)
class RoadView:
    """What one pair shows of the road along a path. Distances run along that path, by raw disparities."""

    path: OwnPath = OwnPath()
    start_m: float = inf
    """Where the road comes into view. What is nearer lies below the image."""
    end_m: float = 0.0
    end_disparity_px: float = nan
    end: ViewEnd = ViewEnd.UNSEEN
    obstacle_height_m: float = 0.0
    obstacle_left_m: float = 0.0
    """Of as much of it as was matched. The second is from the path's middle."""


@dataclass(frozen=True)
class FreeDistance:
    """Along our path, from the bumper that leads."""

    distance_m: float = 0.0
    """How far the road was seen to be free; zero where it was not seen."""
    end: ViewEnd = ViewEnd.UNSEEN
    needed_m: float = nan
    """What `clear` needs at our speed."""
    hidden_m: float = nan
    """How much of the road lies below the image."""
    bumper_m: float = 0.0
    """Along our path, from the vehicle frame's origin to where these distances start."""

    def outline_m(self, path: OwnPath, count: int = 40) -> Floats:
        """Points on the road: out along the left edge, and back along the right. Empty if none is free."""
        count, end_m = count if self.distance_m > 0 else 0, self.bumper_m + self.distance_m
        left, right = (
            path.points_m(end_m, side * path.width_m, count, self.bumper_m) for side in (0.5, -0.5)
        )
        return np.vstack([left, right[::-1]])


class LeadStatus(str, Enum):
    CLEAR = "clear"
    FOLLOWING = "following"
    UNTRUSTED = "untrusted"


@dataclass(frozen=True)
class Lead:
    """The nearest track that is in our path or about to enter it. Without one, the numbers are NaN."""

    status: LeadStatus = LeadStatus.UNTRUSTED
    """CLEAR only where the road was seen to be free. An UNTRUSTED lead may be wrong, or not the nearest."""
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
    reason: str = ""
    """Why the status is UNTRUSTED: fixed words, a colon, and the detail. Empty otherwise."""

    @property
    def cause(self) -> str:
        """The fixed words of the reason."""
        return self.reason.partition(":")[0]


NO_PATH, NO_LEAD, NOT_SEEN = OwnPath(), Lead(), FreeDistance()
