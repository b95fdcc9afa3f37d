"""What one frame's detections tell their tracks, worked out for all of them at once."""

from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.ranging.closest_point import faces_at
from stereo_ranging.ranging.frame_ranger import NO_SOURCE, FrameRanger, Selection
from stereo_ranging.ranging.outlines import ACROSS
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.motion_filter import Measurement


class Observation(NamedTuple):
    """One detection. Pairs of numbers are across and down."""

    measurement: Measurement
    """Of the middle of the face that looks at us."""
    height_m: float
    """Of that middle, in the vehicle frame."""
    slopes: Floats
    edge_sigmas: Floats
    """The box, as in `Outlines`."""
    scales: list[float]
    scale_weights: list[float]
    """The box's inverse size. A weight is zero where that size does not follow depth."""


def observations(frame: FrameRanger, selection: Selection, predicted_depths_m: Floats) -> list[Observation]:
    """A detection with no range still has a bearing. It is put at its predicted or a nominal depth."""
    outlines, depths, size_m = frame.outlines, selection.depths, selection.sizes.size_m
    has_range, depth_m = selection.sources != NO_SOURCE, depths.depth_m
    if not has_range.all():
        nominal_m = (size_m[:, 1:] / outlines.spans).min(axis=1)
        assumed_m = np.where(np.isnan(predicted_depths_m), nominal_m, predicted_depths_m)
        depth_m = np.where(has_range, depth_m, np.maximum(assumed_m, tuning.MIN_DEPTH_M))

    faces = faces_at(depth_m, outlines, selection.sizes, frame.rig)
    positions_m = faces.centres_m[:, :2]
    range_per_depth = np.hypot(*(positions_m - frame.rig.camera_position_m).T) / depth_m
    noise_m = np.where(has_range, range_per_depth * depths.noise_m, np.inf)
    bias_m = np.where(has_range, range_per_depth * depths.bias_m, depth_m)
    ragged_m = frame.is_obstacle * tuning.OBSTACLE_EDGE_SPREAD * outlines.spans[:, ACROSS] * depth_m
    sideways_m = np.hypot(faces.sideways_sigma_m, ragged_m)
    measurements = map(
        Measurement,
        positions_m,
        selection.sources.tolist(),
        noise_m.tolist(),
        bias_m.tolist(),
        sideways_m.tolist(),
    )

    # An obstacle's box is drawn by stereo, so its scale is no independent measurement.
    flank_shares = outlines.obliquities * size_m[:, :1] / size_m[:, 1:]
    follows_depth = outlines.whole & (flank_shares < tuning.MAX_FLANK_SHARE) & ~frame.is_obstacle[:, None]
    return list(
        map(
            Observation,
            measurements,
            faces.centres_m[:, 2].tolist(),
            outlines.slopes,
            outlines.edge_sigmas,
            (1 / outlines.spans).tolist(),
            (follows_depth * (outlines.spans / outlines.span_noise_shares) ** 2).tolist(),
        )
    )
