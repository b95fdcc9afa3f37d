"""A frame's boxes as bundles of rays, and which of their edges are really the object's."""

from math import sqrt

import numpy as np

from stereo_ranging.core.array_math import joined
from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import box_areas
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging import tuning

LEFT, TOP, RIGHT, BOTTOM = range(4)
SIDES = slice(LEFT, None, 2)
SIDES_INWARDS = np.array([1.0, -1.0])
ACROSS, DOWN = range(2)


class Outlines:
    """A slope is X/Z or Y/Z in the optical frame. Four columns are edges; two are ACROSS and DOWN."""

    def __init__(self, boxes_px: Floats, rig: StereoRig, box_sigma_px: float) -> None:
        focal_px, last_px = (rig.fx_px, rig.fy_px), (rig.width_px - 1, rig.height_px - 1)
        low_px, high_px = boxes_px[:, :2], boxes_px[:, 2:]
        sigmas_px = np.hypot(box_sigma_px, tuning.EDGE_NOISE_SHARE * (high_px - low_px))
        reach_px = tuning.TOUCHING_SIGMAS * sigmas_px
        self.boxes_px = boxes_px
        self.slopes = slopes = (boxes_px - (rig.cx_px, rig.cy_px) * 2) / (focal_px * 2)
        self.edge_sigmas = sigmas_px / focal_px
        self.spans = np.maximum(slopes[:, 2:] - slopes[:, :2], 1e-9)
        self.span_noise_shares = sqrt(2) * self.edge_sigmas / self.spans
        self.obliquities = np.maximum(np.maximum(slopes[:, :2], -slopes[:, 2:]), 0)
        """How much of its length a cuboid shows: `span * depth = size + obliquity * length`."""
        self.flank_slopes = slopes[:, SIDES] * (slopes[:, SIDES] * SIDES_INWARDS > 0)
        """Of the side that faces the optical axis, which is the flank's far end. The other side's is zero."""
        self.cut: Mask = joined(low_px <= reach_px, last_px - high_px <= reach_px)
        """The edge is the image's."""
        self.clipped = self.cut | _hidden_edges(boxes_px, reach_px)
        """The object may go on beyond the edge."""
        self.whole = ~(self.clipped[:, :2] | self.clipped[:, 2:])
        """The box spans the object's full width, or height."""


def _hidden_edges(boxes_px: Floats, reach_px: Floats) -> Mask:
    """Of two boxes that touch, the one whose foot is lower in the image is the nearer."""
    occluders = boxes_px
    if len(boxes_px) > tuning.MAX_OCCLUDERS:
        occluders = boxes_px[np.argsort(-box_areas(boxes_px), kind="stable")[: tuning.MAX_OCCLUDERS]]
    own, other = boxes_px.T.copy()[:, :, None], occluders.T.copy()[:, None, :]
    own_low, own_high, other_low, other_high = own[:2], own[2:], other[:2], other[2:]
    shared_px = np.minimum(own_high, other_high) - np.maximum(own_low, other_low)
    covers = (shared_px >= tuning.COVERED_SHARE * (own_high - own_low)) & (other[BOTTOM] > own[BOTTOM])
    reach_px = reach_px.T[:, :, None]
    hides_low = (other_low < own_low) & (other_high > own_low - reach_px) & covers[::-1]
    hides_high = (other_high > own_high) & (other_low < own_high + reach_px) & covers[::-1]
    return np.transpose(np.concatenate([hides_low, hides_high]).any(axis=2))
