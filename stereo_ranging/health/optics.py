"""Is the calibration for images of this size? If it is not, the principal point lies far off the middle."""

from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.health import tuning


def seems_for_another_size(rig: StereoRig, road: Road | None) -> bool:
    """An image that is cropped at a corner is off centre too, but its road's horizon is where it belongs."""
    return rig.is_off_centre and not (
        road and abs(road.pitch_rad - rig.pitch_rad) < tuning.MAX_PITCH_ERROR_RAD
    )


class OpticsCheck:
    """One frame's road is enough to show that the images are only cropped."""

    def __init__(self) -> None:
        self._is_cropped = False

    def fault(self, rig: StereoRig, road: Road | None) -> str:
        if self._is_cropped or not rig.is_off_centre:
            return ""
        if not seems_for_another_size(rig, road):
            self._is_cropped = True
            return ""
        return (
            f"the principal point ({rig.cx_px:.0f}, {rig.cy_px:.0f}) is far from the middle of the "
            f"{rig.width_px}x{rig.height_px} image, so K and P seem to be for another size, about "
            f"{2 * rig.cx_px:.0f}x{2 * rig.cy_px:.0f}; scale the calibration with the images, or state the "
            "binning; if they are cropped so, give the mount's pitch"
        )
