"""What our ranges are compared with."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, nan

import cv2
import numpy as np

from stereo_ranging.calibration.correction import corrected
from stereo_ranging.core.arrays import Integers
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.evaluation.range_scores import Answer
from stereo_ranging.kernels.interface import FIXED_POINT
from stereo_ranging.matching.dense import raised
from stereo_ranging.parameters import Parameters

_NEAR_PERCENTILE = 90
_NEGLIGIBLE_PX = 0.03


def plain_census(parameters: Parameters) -> Parameters:
    """The paper's matcher as written: one disparity for the whole box, from a parabola."""
    return parameters.with_values(
        {"stereo.method": "template", "refinement.enabled": False, "template.subpixel_fit": "parabola"}
    )


def uncalibrated(parameters: Parameters) -> Parameters:
    """With the rig as its own calibration has it: nothing is loaded or learnt."""
    estimators = "rectification", "motion", "object_refiner", "radar_refiner"
    return parameters.with_values(
        {"calibration.file": "", **{f"{name}.enabled": False for name in estimators}}
    )


def as_calibrated(pair: StereoPair, ours: FrameResult) -> StereoPair:
    """With the right image mended by what ours has learnt. It is `pair` itself where that is nothing."""
    rows_px = ours.vertical_offset.offset_px
    if not any(ours.misalignment) and abs(rows_px) <= _NEGLIGIBLE_PX:
        return pair
    return replace(pair, right=raised(corrected(pair, ours.misalignment).right, rows_px))


def baseline_sgbm(shift_count: int = 128) -> cv2.StereoSGBM:
    return cv2.StereoSGBM.create(0, shift_count, 5, P1=200, P2=800, mode=cv2.STEREO_SGBM_MODE_HH4)


def sgbm_shifts(pair: StereoPair, disparity_range: int = 128) -> Integers:
    """OpenCV's SGBM on the whole pair. It is blind in as many columns as it searches, so we pad them."""
    shift_count = min(ceil(disparity_range / 16), (pair.rig.width_px - 8) // 16) * 16
    padded = (
        cv2.copyMakeBorder(one, 0, 0, shift_count, 0, cv2.BORDER_REPLICATE) for one in (pair.left, pair.right)
    )
    return baseline_sgbm(shift_count).compute(*padded)[:, shift_count:]


def sgbm_answers(
    shifts: Integers, rig: StereoRig, boxes: Sequence[Box], offset_px: float = 0.0
) -> list[Answer]:
    """The 90th percentile over the middle half of each box. The median would read behind the bumper."""
    answers = []
    for box in boxes:
        rows = slice(round(box.top + box.height / 4), round(box.bottom - box.height / 4) + 1)
        columns = slice(round(box.left + box.width / 4), round(box.right - box.width / 4) + 1)
        middle = shifts[rows, columns]
        disparities_px = middle[middle >= 0] / FIXED_POINT - rig.principal_shift_px + offset_px
        disparities_px = disparities_px[disparities_px > 0]
        near_px = np.percentile(disparities_px, _NEAR_PERCENTILE) if len(disparities_px) else nan
        answers.append(Answer(box, float(rig.focal_baseline_px_m / near_px), nan, len(disparities_px) > 0))
    return answers


def calibrated_sgbm_answers(pair: StereoPair, ours: FrameResult, disparity_range: int = 128) -> list[Answer]:
    """For each of our boxes, with all that ours has learnt of the rig."""
    boxes = [ranged.detection.box for ranged in ours.scene.objects]
    if not boxes:
        return []
    shifts = sgbm_shifts(as_calibrated(pair, ours), disparity_range)
    return sgbm_answers(shifts, pair.rig, boxes, ours.disparity_offset.offset_px)
