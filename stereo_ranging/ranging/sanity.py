"""The monocular sanity check: would the object have a possible size, if it stood where stereo says?

Size does not depend on slope, pitch or mount. The ground point does, so it can confirm a stereo range,
but is never a reason to reject one.
"""

from math import log

import numpy as np

from stereo_ranging.core.array_math import either
from stereo_ranging.core.arrays import Mask
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import Sizes


def is_mismatch(stereo: Depths, ground: Depths, outlines: Outlines, sizes: Sizes, ratio: float) -> Mask:
    """Never true of an object whose class says nothing about its size."""
    extents_m, spreads = sizes.extents(outlines)
    excess = np.log(stereo.depth_m[:, None] * outlines.spans / extents_m)
    stereo_spread = (stereo.sigma_m / stereo.depth_m)[:, None]
    margin = log(ratio) + tuning.SANITY_SIGMAS * np.hypot(
        np.hypot(spreads, outlines.span_noise_shares), stereo_spread
    )
    suspect = either(abs(excess) > margin) & sizes.has_class
    if not any(suspect):
        return suspect

    # An oblique vehicle is wide, so only height can be too great.
    # A box of the wrong shape for its class may be a truck that the detector calls a car.
    misshapen = excess[:, DOWN] - excess[:, ACROSS] > log(tuning.SANITY_MISSHAPEN_RATIO)
    too_far = excess[:, DOWN] > margin[:, DOWN] + log(tuning.SANITY_MISSHAPEN_RATIO) * (
        misshapen & outlines.whole[:, ACROSS]
    )
    # Something undetected may hide part of the width or of the height, so both must be too small.
    # What is left in view of a clipped object may be just its bonnet, which doubles the margin.
    whole = outlines.whole
    trusted = whole.all(axis=1, keepdims=True) | (sizes.learnt & ~outlines.cut.any(axis=1, keepdims=True))
    too_small = excess < -np.where(trusted, margin, 2 * margin)
    too_near = (too_small | ~whole).all(axis=1) & whole.any(axis=1)

    ground_agrees = abs(np.log(stereo.depth_m / ground.depth_m)) < abs(excess[:, DOWN]) / 2
    return (too_far | too_near) & suspect & ~ground_agrees
