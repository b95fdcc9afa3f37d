"""What rectification leaves of the lenses' distortion."""

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters.matching import StereoParameters


def lens_variance_px2(columns_px: Floats | float, rig: StereoRig, stereo: StereoParameters) -> Floats | float:
    """Of a disparity in these columns. Its sigma grows as the squared tangent of the angle off the axis."""
    return (stereo.lens_sigma_px * ((columns_px - rig.cx_px) / rig.fx_px) ** 2) ** 2
