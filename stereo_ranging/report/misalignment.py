"""A misalignment in the units that people know."""

from math import degrees
from typing import NamedTuple

from stereo_ranging.core.offsets import Misalignment
from stereo_ranging.core.rig import StereoRig


class MisalignmentFigures(NamedTuple):
    roll_deg: float
    scale_percent: float
    sides_px: float
    """What the bow adds to a disparity at the image's sides."""

    @classmethod
    def of(cls, misalignment: Misalignment, rig: StereoRig) -> "MisalignmentFigures":
        sides_px = misalignment.bow * (rig.width_px / 2) ** 2 / rig.fx_px
        return cls(degrees(misalignment.roll_rad), 100.0 * misalignment.scale, sides_px)

    def texts(self) -> tuple[str, str, str]:
        return f"{self.roll_deg:+.3f} degrees", f"{self.scale_percent:+.2f}%", f"{self.sides_px:+.2f} px"
