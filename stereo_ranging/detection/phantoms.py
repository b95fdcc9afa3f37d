"""Boxes that hold no object: those on our own bonnet, and those on the bare road."""

from collections.abc import Sequence
from heapq import nlargest

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import VEHICLE_LABELS, Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection import tuning
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.road.ground import Ground
from stereo_ranging.road.probes import probe
from stereo_ranging.road.tuning import POINTS_PER_PROBE

_SPACING_PX = 2
_PLACES = np.column_stack(
    [np.resize([0.5, 0.35, 0.65], tuning.BOX_PROBES), np.linspace(0.2, 0.65, tuning.BOX_PROBES)]
)
"""In shares of a box. A vehicle's body covers them, while the road may show beneath it and at its corners."""


def is_own_vehicle(detection: Detection, rig: StereoRig, ground: Ground | None, bonnet_share: float) -> bool:
    """It lies in the masked rows, or it spans the image's lower edge and is far too low for a vehicle."""
    box, edge_px = detection.box, rig.height_px * (1 - bonnet_share)
    if bonnet_share and edge_px - box.top < tuning.MASKED_SHARE * box.height:
        return True
    if not (
        ground and detection.label in VEHICLE_LABELS and box.bottom > tuning.LOWER_EDGE_SHARE * rig.height_px
    ):
        return False
    disparity_px = box.width * rig.baseline_m / tuning.VEHICLE_WIDTH_M
    height_m = (float(ground.row_at(box.centre[0], disparity_px)) - box.top) * rig.baseline_m / disparity_px
    is_near = rig.focal_baseline_px_m / disparity_px < tuning.BONNET_REACH_M
    return is_near and box.left < rig.cx_px < box.right and height_m < tuning.MIN_VEHICLE_HEIGHT_M


def on_bare_road(
    kernels: Kernels,
    pair: StereoPair,
    vertical_offset_px: float,
    ground: Ground,
    detections: Sequence[Detection],
) -> list[Detection]:
    """Of the nearest vehicles, those in whose body stereo finds the ground, and next to nothing else."""
    wide = (one for one in detections if one.label in VEHICLE_LABELS and one.box.width > POINTS_PER_PROBE)
    nearest = nlargest(tuning.MAX_PROBED_BOXES, wide, key=lambda one: one.box.bottom)
    foot_px = float(ground.disparity_at(nearest[0].box.centre[0], nearest[0].box.bottom)) if nearest else 0.0
    if foot_px < 1:
        return []
    places_px = np.rint([one.box[:2] + _PLACES * (one.box.width, one.box.height) for one in nearest])
    span_px, row_shifts = (0, min(foot_px + 2, pair.rig.width_px)), [round(vertical_offset_px)]
    probes = probe(kernels, pair, places_px.reshape(-1, 2), _SPACING_PX, span_px, row_shifts)
    ground_px = ground.disparity_at(probes.columns_px, probes.rows_px)
    is_ground = abs(probes.disparities_px - ground_px) < tuning.GROUND_SPREAD * ground_px
    if np.count_nonzero(is_ground) < tuning.MIN_GROUND_PROBES:
        return []
    owners = (places_px[..., None] == (probes.columns_px, probes.rows_px)).all(axis=2).any(axis=1)
    return [
        one
        for one, is_own in zip(nearest, owners, strict=True)
        if (kept := is_own & is_ground).sum()
        >= max(tuning.MIN_GROUND_PROBES, tuning.GROUND_PROBE_SHARE * is_own.sum())
        and _is_level(probes.disparities_px[kept], ground_px[kept])
    ]


def _is_level(disparities_px: Floats, ground_px: Floats) -> bool:
    """On a vehicle, disparity stays the same from row to row. On the ground it grows."""
    growth_px = ground_px[-1] - ground_px[0]
    return bool(
        growth_px > tuning.MIN_GROUND_GROWTH_PX and disparities_px[-1] - disparities_px[0] > growth_px / 2
    )
