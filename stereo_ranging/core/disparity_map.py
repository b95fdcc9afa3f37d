"""A dense map of raw disparities."""

from dataclasses import dataclass

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.rig import StereoRig


@dataclass(frozen=True, eq=False)
class DisparityMap:
    stamp_ns: int
    rig: StereoRig
    disparities_px: Floats
    """float32, the left image's size, net of the principal points. Invalid pixels lie below the minimum."""
    min_disparity_px: float
    max_disparity_px: float
    left: Image | None = None
    """The image that it was matched from. None once it has passed through a message."""
