"""A second opinion on small clusters, from the images: does an upright face explain them better than road?

Block matching takes every patch for upright, so markings and shadows can rise out of the road. This is the
test of plane hypotheses that is used to find lost cargo.
"""

from math import ceil, log

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection.obstacles import tuning
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.road.ground import Ground


def is_upright(
    pair: StereoPair, vertical_offset_px: float, ground: Ground, box: Box, disparity_px: float, scale: int
) -> bool:
    """Whether the box, reduced by `scale`, shows a face at about this disparity."""
    as_face, as_road = _mismatches(pair, vertical_offset_px, ground, box, disparity_px, scale)
    samples = min(box.width * box.height / scale**2, tuning.UPRIGHT_MAX_SAMPLES)
    return (
        as_face < tuning.UPRIGHT_MAX_MISMATCH
        and samples * log((as_road + 1e-3) / (as_face + 1e-3)) > tuning.UPRIGHT_MIN_EVIDENCE
    )


def _mismatches(
    pair: StereoPair, vertical_offset_px: float, ground: Ground, box: Box, disparity_px: float, scale: int
) -> tuple[float, float]:
    """How badly the best upright face, and the best road, fit a box: one minus their correlations."""
    road_px = float(ground.disparity_at(*box.centre))
    slope = 1 / ground.rows_per_disparity
    spread_px = slope * box.height / 2 + (tuning.UPRIGHT_ROAD_SEARCH_PX + 2) * scale
    least_px, most_px = min(road_px, disparity_px) - spread_px, disparity_px + spread_px
    size = (min(ceil(box.width / scale), tuning.UPRIGHT_MAX_COLUMNS) + 1, ceil(box.height / scale) + 1)
    centre_x, centre_y = box.centre
    left = _gradients(pair.left, (centre_x, centre_y), size, scale)
    margin = ceil((most_px - least_px) / 2 / scale)
    middle_px = round((least_px + most_px) / 2)
    moved = (centre_x - middle_px - pair.rig.principal_shift_px, centre_y + vertical_offset_px)
    right = _gradients(pair.right, moved, (size[0] + 2 * margin, size[1]), scale)

    def best(at_px: float, reach: float, slope: float) -> float:
        return _least_mismatch(left, right, margin - (at_px - middle_px) / scale, reach, slope)

    slanted = [
        best(disparity_px, tuning.UPRIGHT_ROAD_SEARCH_PX, slope * share)
        for share in tuning.UPRIGHT_SLOPE_SHARES
    ]
    return best(disparity_px, tuning.UPRIGHT_SEARCH_PX, 0.0), min(
        *slanted, best(road_px, tuning.UPRIGHT_ROAD_SEARCH_PX, slope)
    )


def _gradients(image: Image, centre: tuple[float, float], size: tuple[int, int], scale: int) -> Floats:
    """Horizontal gradients of a reduced patch. They alone tell disparity, whatever the cameras' gains."""
    padded = (size[0] + 2, size[1])
    patch = cv2.getRectSubPix(image, (padded[0] * scale, padded[1] * scale), centre, patchType=cv2.CV_32F)
    patch = cv2.resize(patch, padded, interpolation=cv2.INTER_AREA)
    return patch[:, 2:] - patch[:, :-2]


@hot_loop
def _least_mismatch(left: Floats, right: Floats, start: float, reach: float, slope: float) -> float:
    """Over planes whose middle row starts within `reach` of the column `start` of `right`."""
    rows, columns = left.shape
    least = 1.0
    for step in range(int(2 * reach / tuning.UPRIGHT_STEP_PX) + 1):
        shared = ours = theirs = np.float32(1e-3)
        for row in range(rows):
            at = start - reach + step * tuning.UPRIGHT_STEP_PX - slope * (row - (rows - 1) / 2)
            whole = min(max(int(at), 0), right.shape[1] - columns - 1)
            part, own, other = np.float32(at - whole), left[row], right[row, whole:]
            for column in range(columns):
                value = other[column] + part * (other[column + 1] - other[column])
                shared += own[column] * value
                ours += own[column] * own[column]
                theirs += value * value
        least = min(least, 1 - shared / np.sqrt(ours * theirs))
    return least
