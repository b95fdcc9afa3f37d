"""What one frame's detections tell their tracks, worked out for all of them at once."""

from math import hypot, inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.ranging.closest_point import face_middle, middle_down_m, to_vehicle
from stereo_ranging.ranging.depths import BIAS, DEPTH, NOISE
from stereo_ranging.ranging.frame_ranger import STEREO, FrameRanger, Selection
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, LEFT, RIGHT, Outlines
from stereo_ranging.ranging.sizes import HEIGHT, WIDTH, Sizes
from stereo_ranging.ranging.stereo_depth import length_beside_image_m
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import Measurement


class Observation(NamedTuple):
    """One detection. Pairs of numbers are across and down."""

    measurement: Measurement
    """Of the middle of the face that looks at us."""
    height_m: float
    """Of that middle, in the vehicle frame."""
    slopes: list[float]
    edge_sigmas: list[float]
    """The box, as in `Outlines`."""
    is_alongside: bool


def observations(
    frame: FrameRanger, selection: Selection, predicted_depths_m: Floats, end_on_shares: Floats
) -> list[Observation]:
    outlines, table = frame.outlines, np.empty((len(frame.detections), 6))
    _observe(
        selection.depths,
        predicted_depths_m,
        end_on_shares,
        outlines,
        selection.sizes,
        frame.is_obstacle,
        frame.rig.pinhole,
        table,
    )
    is_partial = outlines.clipped.any(axis=1) | (selection.sources > STEREO)
    is_alongside = outlines.cut[:, LEFT] != outlines.cut[:, RIGHT]
    parts = table, selection.sources, is_partial, outlines.slopes, outlines.edge_sigmas, is_alongside
    return [
        Observation(Measurement(x_m, y_m, source, noise_m, bias_m, sideways_m, partial), z_m, *box)
        for (x_m, y_m, z_m, noise_m, bias_m, sideways_m), source, partial, *box in zip(
            *(part.tolist() for part in parts), strict=True
        )
    ]


@hot_loop
def _observe(
    depths: Floats,
    predicted_m: Floats,
    end_on_shares: Floats,
    outlines: Outlines,
    sizes: Sizes,
    is_obstacle: Mask,
    camera: Pinhole,
    table: Floats,
) -> None:
    """Each row: x, y and z; and the noise, bias and sideways sigma.

    A detection with no range still has a bearing. It is put at its predicted or a nominal depth.
    """
    for row in range(len(table)):
        found, size_m, spans, depth_m = table[row], sizes.size_m[row], outlines.spans[row], depths[DEPTH, row]
        has_range = not isnan(depth_m)
        if not has_range:
            nominal_m = min(size_m[WIDTH] / spans[ACROSS], size_m[HEIGHT] / spans[DOWN])
            depth_m = max(nominal_m if isnan(predicted_m[row]) else predicted_m[row], tuning.MIN_DEPTH_M)
        across_m, variance_m2 = face_middle(depth_m, outlines, sizes, row)
        to_vehicle(camera, across_m, middle_down_m(depth_m, outlines, row), depth_m, found)
        range_per_depth = hypot(across_m, depth_m) / depth_m
        if has_range and outlines.cut[row, LEFT] != outlines.cut[row, RIGHT]:
            # Its face lies beside the image, by the length that the box does not show.
            face_m = depth_m - end_on_shares[row] * length_beside_image_m(depth_m, outlines, sizes, row)
            across_m, variance_m2 = face_middle(face_m, outlines, sizes, row)
            to_vehicle(camera, across_m, middle_down_m(depth_m, outlines, row), face_m, found)
        if has_range and (outlines.cut[row, LEFT] or outlines.cut[row, RIGHT] or outlines.cut[row, BOTTOM]):
            variance_m2 += (tuning.CUT_SPREAD * depths[BIAS, row]) ** 2
        found[3] = range_per_depth * depths[NOISE, row] if has_range else inf
        found[4] = range_per_depth * depths[BIAS, row] if has_range else depth_m
        found[5] = sqrt(
            variance_m2 + (is_obstacle[row] * tuning.OBSTACLE_EDGE_SPREAD * spans[ACROSS] * depth_m) ** 2
        )
