"""A frame's boxes as bundles of rays, and which of their edges are really the object's."""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import box_areas
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging import tuning

LEFT, TOP, RIGHT, BOTTOM = range(4)
ACROSS, DOWN = range(2)


class Outlines(NamedTuple):
    """A slope is X/Z or Y/Z in the optical frame. Four columns are edges; two are ACROSS and DOWN."""

    boxes_px: Floats
    slopes: Floats
    edge_sigmas: Floats
    spans: Floats
    span_noise_shares: Floats
    obliquities: Floats
    """How much of its length a cuboid shows: `span * depth = size + obliquity * length`."""
    cut: Mask
    """The edge is the image's."""
    clipped: Mask
    """The object may go on beyond the edge."""
    whole: Mask
    """The box spans the object's full width, or height."""


def outlines_of(boxes_px: Floats, occluders: Floats, camera: Pinhole, box_sigma_px: float) -> Outlines:
    count = len(boxes_px)
    if len(occluders) > tuning.MAX_OCCLUDERS:
        occluders = occluders[np.argsort(-box_areas(occluders), kind="stable")[: tuning.MAX_OCCLUDERS]]
    pairs, edges = np.empty((4, count, 2)), np.empty((2, count, 4), bool)
    outlines = Outlines._make((boxes_px, np.empty((count, 4)), *pairs, *edges, np.empty((count, 2), bool)))
    _measure(outlines, occluders, camera, box_sigma_px)
    return outlines


@hot_loop
def _measure(outlines: Outlines, occluders: Floats, camera: Pinhole, box_sigma_px: float) -> None:
    for row in range(len(outlines.boxes_px)):
        box = outlines.boxes_px[row]
        for axis in (ACROSS, DOWN):
            low, high = axis, axis + 2
            focal_px, centre_px = (camera.fy_px, camera.cy_px) if axis else (camera.fx_px, camera.cx_px)
            sigma_px = hypot(box_sigma_px, tuning.EDGE_NOISE_SHARE * (box[high] - box[low]))
            first, last = (box[low] - centre_px) / focal_px, (box[high] - centre_px) / focal_px
            outlines.slopes[row, low], outlines.slopes[row, high] = first, last
            outlines.edge_sigmas[row, axis], span = sigma_px / focal_px, max(last - first, 1e-9)
            outlines.spans[row, axis] = span
            outlines.span_noise_shares[row, axis] = sqrt(2) * sigma_px / focal_px / span
            outlines.obliquities[row, axis] = max(first, -last, 0.0)

            reach_px = tuning.TOUCHING_SIGMAS * sigma_px
            last_px = (camera.height_px if axis else camera.width_px) - 1
            # A detector stops short of the image's side where a vehicle fills its lower corner.
            is_low = axis == ACROSS and camera.height_px - box[BOTTOM] < tuning.CORNER_SHARE * (
                box[BOTTOM] - box[TOP]
            )
            border_px = max(reach_px, is_low * tuning.CORNER_SHARE * (box[high] - box[low]))
            outlines.cut[row, low] = box[low] <= border_px
            outlines.cut[row, high] = last_px - box[high] <= border_px
            hides_low, hides_high = _hidden_edges(box, axis, reach_px, occluders)
            outlines.clipped[row, low] = outlines.cut[row, low] or hides_low
            outlines.clipped[row, high] = outlines.cut[row, high] or hides_high
            outlines.whole[row, axis] = not (outlines.clipped[row, low] or outlines.clipped[row, high])


@inlined
def _hidden_edges(box: Floats, axis: int, reach_px: float, occluders: Floats) -> tuple[bool, bool]:
    """Of two boxes that touch, the one whose foot is lower in the image is the nearer."""
    low, high, start, end = axis, axis + 2, 1 - axis, 3 - axis
    hides_low = hides_high = False
    for index in range(len(occluders)):
        other = occluders[index]
        shared_px = min(box[end], other[end]) - max(box[start], other[start])
        if other[BOTTOM] > box[BOTTOM] and shared_px >= tuning.COVERED_SHARE * (box[end] - box[start]):
            hides_low |= other[low] < box[low] and other[high] > box[low] - reach_px
            hides_high |= other[high] > box[high] and other[low] < box[high] + reach_px
    return hides_low, hides_high
