"""Labels of a recording. Only evaluation reads them: no stage imports this module."""

from dataclasses import dataclass
from enum import Enum
from math import nan

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import TWO_WHEELER_LABELS

_MAX_CLEAR_TRUNCATION = 0.15


class Group(str, Enum):
    """The first three are cars, vans and trucks."""

    CLEAR = "clear"
    OCCLUDED = "occluded"
    TRUNCATED = "truncated"
    PEOPLE = "people and cyclists"
    OTHER = "other"


@dataclass(frozen=True)
class TrueObject:
    id: int | None
    """The same from frame to frame; None where frames are unrelated."""
    label: str
    """`dontcare` marks a region that the labels leave out."""
    box: Box
    depth_m: float
    """Of the nearest corner, along the optical axis."""
    occlusion: float
    """Zero when nothing hides it, up to 1."""
    truncation: float
    """The share that lies outside the image."""
    position_m: tuple[float, float, float] = (nan, nan, nan)
    """The closest point, in the vehicle frame."""
    velocity_m_s: tuple[float, float] = (nan, nan)
    """Its velocity over the ground less ours, along our axes."""
    size_m: tuple[float, float, float] = (nan, nan, nan)
    """Length, width and height."""
    heading_rad: float = nan
    """Anticlockwise from our forward axis."""

    @property
    def group(self) -> Group:
        if self.label in ("person", *TWO_WHEELER_LABELS):
            return Group.PEOPLE
        if self.label not in ("car", "van", "truck"):
            return Group.OTHER
        if self.truncation > _MAX_CLEAR_TRUNCATION:
            return Group.TRUNCATED
        return Group.OCCLUDED if self.occlusion else Group.CLEAR

    @property
    def is_clear_vehicle(self) -> bool:
        return self.group is Group.CLEAR
