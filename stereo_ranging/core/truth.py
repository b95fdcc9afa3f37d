"""Labels of a recording. Only evaluation reads them: no stage imports this module."""

from dataclasses import dataclass
from math import nan

from stereo_ranging.core.geometry import Box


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

    @property
    def is_clear_vehicle(self) -> bool:
        return self.label in ("car", "van", "truck") and self.occlusion == 0 and self.truncation <= 0.15
