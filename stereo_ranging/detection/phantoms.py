"""Boxes that hold no object: those on our own bonnet, and those on the bare road."""

from collections.abc import Sequence
from heapq import nlargest

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import VEHICLE_LABELS, Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection import tuning
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.road.ground import Ground
from stereo_ranging.road.probes import probe
from stereo_ranging.road.tuning import POINTS_PER_PROBE

_MAX_SPACING_PX = 3
_PROBE_SHARE = 0.6
"""Of a box's width. A longer probe would reach the road beside it."""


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
    horizon_px = float(ground.row_at(box.centre[0], 0.0))
    is_low = height_m < tuning.MIN_VEHICLE_HEIGHT_M and box.top > max(horizon_px, 0)
    return is_near and is_low and box.left < rig.cx_px < box.right


def on_bare_road(
    kernels: Kernels,
    pair: StereoPair,
    vertical_offset_px: float,
    ground: Ground,
    detections: Sequence[Detection],
) -> list[Detection]:
    """Of the nearest vehicles ahead, those in whose body stereo finds the ground and little else."""
    ahead = (one for one in detections if abs(one.box.centre[0] - pair.rig.cx_px) < pair.rig.width_px / 4)
    wide = (one for one in ahead if one.label in VEHICLE_LABELS and _spacing_px(one.box))
    nearest = nlargest(tuning.MAX_PROBED_BOXES, wide, key=lambda one: one.box.bottom)
    return [one for one in nearest if _shows_ground(kernels, pair, vertical_offset_px, ground, one.box)]


def _shows_ground(
    kernels: Kernels, pair: StereoPair, vertical_offset_px: float, ground: Ground, box: Box
) -> bool:
    """Far behind the box's foot, and with a disparity that grows from row to row, as a vehicle's does not."""
    foot_px = float(ground.disparity_at(box.centre[0], box.bottom))
    if foot_px < 1:
        return False
    span_px, row_shifts = (0, min(foot_px + 2, pair.rig.width_px)), [round(vertical_offset_px)]
    probes = probe(kernels, pair, _body_places_px(box, pair.rig), _spacing_px(box), span_px, row_shifts)
    found_px, ground_px = probes.disparities_px, ground.disparity_at(probes.columns_px, probes.rows_px)
    is_ground = abs(found_px - ground_px) < tuning.GROUND_SPREAD * ground_px
    behind_count = np.count_nonzero(is_ground & (found_px < tuning.BEHIND_SHARE * foot_px))
    if behind_count < tuning.MIN_GROUND_PROBES or is_ground.mean() < tuning.GROUND_PROBE_SHARE:
        return False
    growth_px, expected_px = (
        values[is_ground][-1] - values[is_ground][0] for values in (found_px, ground_px)
    )
    return bool(expected_px > tuning.MIN_GROUND_GROWTH_PX and growth_px > expected_px / 2)


def _spacing_px(box: Box) -> int:
    """Zero for a box that is too narrow to be probed."""
    return min(int(_PROBE_SHARE * box.width / POINTS_PER_PROBE), _MAX_SPACING_PX)


def _body_places_px(box: Box, rig: StereoRig) -> Floats:
    """From top to bottom. A vehicle covers them, while the road may show beneath it and at its corners."""
    share = box.width * box.height / (rig.width_px * rig.height_px)
    count = max(round(tuning.PROBES_PER_IMAGE * share), tuning.MIN_BOX_PROBES)
    shares = np.column_stack([np.resize([0.5, 0.35, 0.65], count), np.linspace(0.2, 0.65, count)])
    return np.rint(box[:2] + shares * (box.width, box.height))
