"""Boxes that hold no object: those on our own bonnet, and those on the bare road."""

from collections.abc import Sequence
from heapq import nlargest
from math import inf

import numpy as np

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import VEHICLE_LABELS, Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection import tuning
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.jit import fast, inlined
from stereo_ranging.road.ground import Ground
from stereo_ranging.road.patch import (
    GRAIN_CAP,
    Images,
    best_level_correlation,
    images_of,
    patch_of,
    scale_for,
)

_BAND_SHARES, _BAND_ROWS, _BODY_SHARE = (0.15, 0.3, 0.45, 0.6), 6, 0.7
"""Of a box's height and width. A vehicle covers these, while the road may show beneath and beside it."""
_MIN_SAMPLES = 12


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
    pair: StereoPair, vertical_offset_px: float, ground: Ground, detections: Sequence[Detection]
) -> list[Detection]:
    """Of the nearest vehicles ahead, those in whose body stereo finds the ground."""
    ahead = (one for one in detections if abs(one.box.centre[0] - pair.rig.cx_px) < pair.rig.width_px / 4)
    vehicles = (one for one in ahead if one.label in VEHICLE_LABELS)
    images = images_of(pair, vertical_offset_px)
    nearest = nlargest(tuning.MAX_PROBED_BOXES, vehicles, key=lambda one: one.box.bottom)
    return [one for one in nearest if _shows_ground(images, ground, one.box)]


def warm_up_phantoms() -> None:
    """Loads or compiles the loop now, so that the first frame with a vehicle is as quick as the rest."""
    _is_ground(images_of(warm_up_pair(), 0.0), (64.0, 128.0), 100.0, 10.0, 5.0, 15.0)


def _shows_ground(images: Images, ground: Ground, box: Box) -> bool:
    """In bands at such different disparities that no one face could pass for them all."""
    rows_px = np.array([box.top + share * box.height for share in (*_BAND_SHARES, 1.0)])
    *bands_px, foot_px = ground.disparity_at(box.centre[0], rows_px).tolist()
    columns_px = box.centre[0] - _BODY_SHARE * box.width / 2, _BODY_SHARE * box.width
    seen_px = [
        band_px
        for row_px, band_px in zip(rows_px.tolist(), bands_px, strict=False)
        if band_px > 1
        and _is_ground(images, columns_px, row_px, band_px, float(ground.rows_per_disparity), foot_px)
    ]
    return (
        len(seen_px) > 1
        and seen_px[-1] - seen_px[0] > _tolerance_px(seen_px[-1]) + tuning.MIN_GROUND_GROWTH_PX
    )


@inlined
def _tolerance_px(disparity_px: float) -> float:
    return max(tuning.GROUND_SPREAD * disparity_px, 1.0)


@fast
def _is_ground(
    images: Images,
    columns_px: tuple[float, float],
    row_px: float,
    ground_px: float,
    rows_per_px: float,
    foot_px: float,
) -> bool:
    """The band matches as the ground, and clearly better than as a face that stands at the box's foot."""
    scale, middle = scale_for(foot_px), (_BAND_ROWS - 1) / 2
    rows, columns = (0, _BAND_ROWS), (0, int(columns_px[1] / scale))
    if columns[1] < _MIN_SAMPLES:
        return False
    patch = patch_of(images, scale, (round(columns_px[0]), round(row_px + middle)), 1, _BAND_ROWS, columns[1])
    shifts = (ground_px + middle / rows_per_px) / scale, (ground_px - middle / rows_per_px) / scale
    level = best_level_correlation(
        patch, rows, columns, shifts, _tolerance_px(ground_px) / scale, GRAIN_CAP, inf
    )
    face, enough = foot_px / scale, level - tuning.GROUND_MARGIN
    return level > tuning.MIN_GROUND_CORRELATION and (
        best_level_correlation(
            patch, rows, columns, (face, face), tuning.GROUND_SPREAD * face, GRAIN_CAP, enough
        )
        <= enough
    )
