"""A frame's boxes as bundles of rays, and which of their edges are really the object's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.arrays import Floats, Mask
from stereo_ranging.geometry import box_areas
from stereo_ranging.ranging.rows import Rows
from stereo_ranging.rig import StereoRig

LEFT, TOP, RIGHT, BOTTOM = range(4)
ACROSS, DOWN = range(2)

EDGE_NOISE_SHARE = 0.02
"""Of a box's size: a detector places a large box's edges less exactly, in pixels."""
BORDER_PX = 2.0
COVERED_SHARE = 0.6
"""Of an edge's length, that a nearer box must cover to hide it."""
MAX_OCCLUDERS = 128


@dataclass(eq=False)
class Outlines(Rows):
    """A slope is X/Z or Y/Z in the optical frame. Pairs of columns are ACROSS and DOWN."""

    boxes_px: Floats
    slopes: Floats
    """(N, 4), of the box's edges."""
    edge_sigmas: Floats
    """(N, 2), in slope."""
    cut: Mask
    """(N, 4): the edge is the image's."""
    hidden: Mask
    """(N, 4): the edge lies behind a nearer box."""

    @classmethod
    def of(cls, boxes_px: Floats, rig: StereoRig, box_sigma_px: float) -> Outlines:
        focal_px = np.array([rig.fx_px, rig.fy_px])
        slopes = (boxes_px - (rig.cx_px, rig.cy_px) * 2) / np.tile(focal_px, 2)
        edge_sigmas_px = np.hypot(box_sigma_px, EDGE_NOISE_SHARE * (boxes_px[:, 2:] - boxes_px[:, :2]))
        to_border_px = np.hstack([boxes_px[:, :2], (rig.width_px - 1, rig.height_px - 1) - boxes_px[:, 2:]])
        cut = to_border_px <= BORDER_PX + np.tile(edge_sigmas_px, 2)
        return cls(boxes_px, slopes, edge_sigmas_px / focal_px, cut, _hidden_edges(boxes_px, edge_sigmas_px))

    @property
    def clipped(self) -> Mask:
        """(N, 4): the object may go on beyond the edge."""
        return self.cut | self.hidden

    @property
    def whole(self) -> Mask:
        """(N, 2): the box spans the object's full width, or height."""
        clipped = self.clipped
        return ~(clipped[:, :2] | clipped[:, 2:])

    @property
    def spans(self) -> Floats:
        return np.maximum(self.slopes[:, 2:] - self.slopes[:, :2], 1e-9)

    @property
    def span_noise_shares(self) -> Floats:
        return np.sqrt(2) * self.edge_sigmas / self.spans

    @property
    def obliquities(self) -> Floats:
        """(N, 2): the share of an object's length that its flank, or roof, adds to its apparent size.

        For a cuboid along the optical axis, `span * depth = size + obliquity * length` exactly.
        """
        return np.maximum(np.maximum(self.slopes[:, :2], -self.slopes[:, 2:]), 0)


def _hidden_edges(boxes_px: Floats, edge_sigmas_px: Floats) -> Mask:
    """Of two boxes that touch, the one whose foot is lower in the image is the nearer."""
    occluders = boxes_px[np.argsort(-box_areas(boxes_px), kind="stable")[:MAX_OCCLUDERS]]
    own, other = boxes_px.T[:, :, None], occluders.T[:, None, :]
    shared_px = np.minimum(own[2:], other[2:]) - np.maximum(own[:2], other[:2])
    covers = (shared_px >= COVERED_SHARE * (own[2:] - own[:2])) & (other[BOTTOM] > own[BOTTOM])
    reach_px = 2 * edge_sigmas_px.T[:, :, None]
    hides_low = (other[:2] < own[:2]) & (other[2:] > own[:2] - reach_px) & covers[::-1]
    hides_high = (other[2:] > own[2:]) & (other[:2] < own[2:] + reach_px) & covers[::-1]
    return np.transpose(np.concatenate([hides_low, hides_high]).any(axis=2))
