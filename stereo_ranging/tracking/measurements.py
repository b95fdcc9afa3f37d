"""What one frame's detections tell their tracks, worked out for all of them at once."""

from math import hypot, inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.ranging.closest_point import face_middle, middle_down_m, to_vehicle
from stereo_ranging.ranging.depths import BIAS, DEPTH, NOISE
from stereo_ranging.ranging.frame_ranger import FrameRanger, Selection
from stereo_ranging.ranging.outlines import ACROSS, DOWN, Outlines
from stereo_ranging.ranging.sizes import HEIGHT, LENGTH, WIDTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.motion_filter import Measurement


class Observation(NamedTuple):
    """One detection. Pairs of numbers are across and down."""

    measurement: Measurement
    """Of the middle of the face that looks at us."""
    height_m: float
    """Of that middle, in the vehicle frame."""
    slopes: list[float]
    edge_sigmas: list[float]
    """The box, as in `Outlines`."""
    scales: list[float]
    scale_weights: list[float]
    """The box's inverse size. A weight is zero where that size does not follow depth."""


def observations(frame: FrameRanger, selection: Selection, predicted_depths_m: Floats) -> list[Observation]:
    outlines, table = frame.outlines, np.empty((len(frame.detections), 10))
    _observe(
        selection.depths,
        predicted_depths_m,
        outlines,
        selection.sizes,
        frame.is_obstacle,
        frame.rig.pinhole,
        table,
    )
    rows = table.tolist(), selection.sources.tolist(), outlines.slopes.tolist(), outlines.edge_sigmas.tolist()
    return [
        Observation(
            Measurement(row[0], row[1], source, row[3], row[4], row[5]),
            row[2],
            slopes,
            sigmas,
            row[6:8],
            row[8:],
        )
        for row, source, slopes, sigmas in zip(*rows, strict=True)
    ]


@hot_loop
def _observe(
    depths: Floats,
    predicted_m: Floats,
    outlines: Outlines,
    sizes: Sizes,
    is_obstacle: Mask,
    camera: Pinhole,
    table: Floats,
) -> None:
    """Each row: x, y and z; the noise, bias and sideways sigma; two scales; and their weights.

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
        range_per_depth = (
            hypot(found[0] - camera.translation_m[0], found[1] - camera.translation_m[1]) / depth_m
        )
        found[3] = range_per_depth * depths[NOISE, row] if has_range else inf
        found[4] = range_per_depth * depths[BIAS, row] if has_range else depth_m
        found[5] = sqrt(
            variance_m2 + (is_obstacle[row] * tuning.OBSTACLE_EDGE_SPREAD * spans[ACROSS] * depth_m) ** 2
        )
        for axis in (ACROSS, DOWN):
            # An obstacle's box is drawn by stereo, so its scale is no independent measurement.
            flank_share = outlines.obliquities[row, axis] * size_m[LENGTH] / size_m[WIDTH + axis]
            follows_depth = (
                outlines.whole[row, axis] and flank_share < tuning.MAX_FLANK_SHARE and not is_obstacle[row]
            )
            found[6 + axis] = 1 / spans[axis]
            found[8 + axis] = follows_depth * (spans[axis] / outlines.span_noise_shares[row, axis]) ** 2
