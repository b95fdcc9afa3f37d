"""What one pair's corners say about it: sound, swapped, unrectified, or not of one scene at all."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.matching import tuning
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.stereo import CornerMatches, match_corners
from stereo_ranging.matching.reach import nearest_disparity_px
from stereo_ranging.parameters import Parameters

# Two mirrored images are exactly what swapped cameras would see of a mirrored world.
SWAPPED = (
    "the left and right images are swapped, or both are mirrored or upside down; if they show the scene "
    "the right way round, exchange their topics or folders; if not, turn the driver's flipping off, or "
    "give the camera's roll"
)
ONE_MIRRORED = "one of the two images is mirrored; turn that camera's flipping off in its driver"
SAME_IMAGE = "the left and right images are the same image; check their topics or folders"
UNRELATED = (
    "the left and right images do not match anywhere: they are not rectified, "
    "the cameras are out of step, or one is covered or frozen"
)


class Verdict(NamedTuple):
    fault: str
    is_clear: bool
    """A scene with few corners shows nothing clearly."""


def judge_geometry(
    pair: StereoPair,
    images: tuple[CornerImage, CornerImage],
    vertical_offset_px: float,
    parameters: Parameters,
    known_rows_px: Callable[[Floats], Floats] | None = None,
) -> Verdict:
    """`known_rows_px` gives the row shifts at points of the right image that are no fault."""
    left, right = images
    greatest_px = max(parameters.stereo.end_disparity_px, tuning.PAIR_MIN_REACH_PX)
    reach_px = abs(pair.rig.principal_shift_px) + greatest_px
    matches = match_corners(left, right, tuning.PAIR_CORNERS, (reach_px, tuning.PAIR_ROW_REACH_PX))
    is_same = np.array_equal(left.reduced, right.reduced) and np.array_equal(pair.left, pair.right)
    if is_same and len(matches.shifts) >= tuning.PAIR_MIN_MATCHES:
        return Verdict(SAME_IMAGE, True)
    if _match_once_flipped(left, pair.right, matches, reach_px):
        return Verdict(ONE_MIRRORED, True)
    if len(matches.shifts) < min(tuning.PAIR_CLEAR_MATCHES, matches.clear_corner_count / 2):
        rows_px = max(tuning.PAIR_WIDE_ROW_REACH * pair.rig.height_px, 2 * tuning.PAIR_ROW_REACH_PX)
        nearest_px = abs(pair.rig.principal_shift_px) + nearest_disparity_px(pair.rig, parameters)
        # The rows may be far apart, or something very near may fill the view.
        for reaches_px in (reach_px, rows_px), (nearest_px, tuning.PAIR_ROW_REACH_PX):
            wider = match_corners(left, right, tuning.PAIR_CORNERS, reaches_px)
            matches = max(matches, wider, key=lambda found: len(found.shifts))
    count, corner_count = len(matches.shifts), matches.clear_corner_count
    if (
        corner_count >= tuning.PAIR_MIN_CORNERS_FOR_UNRELATED
        and count < tuning.PAIR_MAX_UNRELATED_SHARE * corner_count
    ):
        return Verdict(UNRELATED, True)
    beyond, before = _corners_beyond_infinity(matches, pair.rig.principal_shift_px, parameters)
    # Far corners look the same either way round, so the few near ones must do.
    seems_swapped = beyond >= tuning.PAIR_MIN_SWAPPED_CORNERS + tuning.PAIR_SWAPPED_ODDS * before
    if count < tuning.PAIR_MIN_MATCHES:
        return Verdict(SWAPPED if seems_swapped else "", False)

    if known_rows_px:
        known_px = known_rows_px(matches.points - matches.shifts[:, None] * (1, 0))
        matches = matches._replace(row_shifts=matches.row_shifts - known_px)
    tolerance_px = max(parameters.pair_check.row_tolerance_px, left.scale / 2)
    off_row_share = float(np.mean(_row_errors(matches, vertical_offset_px, parameters) > tolerance_px))
    for fault, share in ((_unrectified(matches), off_row_share), (SWAPPED, (beyond - before) / count)):
        if share >= tuning.PAIR_FAULTY_SHARE:
            return Verdict(fault, count >= tuning.PAIR_CLEAR_MATCHES and share >= tuning.PAIR_CLEAR_SHARE)
    return Verdict(SWAPPED, False) if seems_swapped else Verdict("", True)


def _match_once_flipped(left: CornerImage, right: Image, matches: CornerMatches, reach_px: float) -> bool:
    """Tried only where many corners found few matches. A road is symmetric enough to give some by chance."""
    count, corner_count = len(matches.shifts), matches.clear_corner_count
    if corner_count < max(tuning.PAIR_MIN_CORNERS_FOR_UNRELATED, 2 * count + 1):
        return False
    reaches_px = reach_px, tuning.PAIR_ROW_REACH_PX
    flipped = match_corners(left, CornerImage(cv2.flip(right, 1)), tuning.PAIR_CORNERS, reaches_px)
    return len(flipped.shifts) > 2 * max(count, tuning.PAIR_CLEAR_MATCHES)


def _unrectified(matches: CornerMatches) -> str:
    apart_px = np.percentile(np.abs(matches.row_shifts), 80)
    return (
        f"the images are not rectified: rows differ by {apart_px:.0f} px; "
        "use the rectified topics, or calibrate the cameras again; if this shows only while driving, "
        "the cameras are out of step, with one a trigger late"
    )


def _row_errors(matches: CornerMatches, vertical_offset_px: float, parameters: Parameters) -> Floats:
    """What is left of each row shift after the best common offset that the rectification search can reach."""
    reach_px = max(parameters.rectification.max_offset_px, abs(vertical_offset_px))
    return np.abs(matches.row_shifts - np.clip(np.median(matches.row_shifts), -reach_px, reach_px))


def _corners_beyond_infinity(
    matches: CornerMatches, principal_shift_px: float, parameters: Parameters
) -> tuple[int, int]:
    """How many lie there, and how many would with the images exchanged."""
    beyond_px = principal_shift_px - parameters.calibration.max_disparity_offset_px - 1
    return int(np.sum(matches.shifts < beyond_px)), int(np.sum(-matches.shifts < beyond_px))
