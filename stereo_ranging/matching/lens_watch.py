"""Finds where water or dirt on one lens bends the rays.

A bend along the rows looks like depth. But a drop bends rays up and down as well, and that shows: the corners
behind it leave their rows, and keep on doing so in the same part of the image while the scene moves on.
"""

from math import sqrt

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.offsets import BentPatch
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.matching import tuning

_ON, _OFF, _ERROR = range(3)


class LensWatch:
    """Counts the recent corners that were on their rows, and those that were not, in each cell of a grid."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._wet_pairs = findings, 0
        self._sums: list[Floats] = [np.zeros(3) for _ in tuning.LENS_FORGETTING_FACTORS]
        self.patches: tuple[BentPatch, ...] = ()

    def add(self, points_px: Floats, row_errors_px: Floats, sigmas_px: Floats, rig: StereoRig) -> None:
        """Takes one pair's corners, and how far each lies off its row."""
        side_px = sqrt(rig.width_px * rig.height_px / tuning.LENS_CELLS)
        columns, rows = (points_px / side_px).astype(int).T
        errors_px = abs(row_errors_px)
        is_on = errors_px < tuning.LENS_MIN_BEND_PX
        is_off = ~is_on & (errors_px > tuning.LENS_SURE_SIGMAS * sigmas_px)
        newest = np.zeros((int(rig.height_px / side_px) + 1, int(rig.width_px / side_px) + 1, 3))
        newest[rows, columns] = np.column_stack([is_on, is_off, errors_px * is_off])
        self._sums = [
            sums * memory + newest
            for sums, memory in zip(self._sums, tuning.LENS_FORGETTING_FACTORS, strict=True)
        ]
        bends_px = np.maximum(*map(_bends_px, self._sums, tuning.LENS_MIN_CORNERS, tuning.LENS_MIN_ODDS))
        self.patches = tuple(
            BentPatch((column + 0.5) * side_px, (row + 0.5) * side_px, bends_px.item(row, column))
            for row, column in np.argwhere(bends_px).tolist()
        )
        # The finding needs more proof than a sigma does. It then stands for as long as anything is bent.
        self._wet_pairs = self._wet_pairs + 1 if len(self.patches) >= tuning.LENS_NAMED_CELLS else 0
        if self._wet_pairs >= tuning.LENS_NAMED_PAIRS or not self.patches:
            self._findings.note("lens wet or dirty", self._description())

    def _description(self) -> str:
        if not self.patches:
            return ""
        column_px, row_px, bend_px = max(self.patches, key=lambda patch: patch.bend_px)
        return (
            f"one image is bent by {bend_px:.1f} px near column {column_px:.0f}, row {row_px:.0f}, so ranges "
            "there are less sure, or not by stereo; clean both lenses and the windscreen"
        )


def _bends_px(sums: Floats, least_count: float, least_odds: float) -> Floats:
    """Each cell's mean error, or zero. A false match stands among good ones, but water moves them all."""
    window = (tuning.LENS_NEIGHBOURHOOD_CELLS,) * 2
    around = cv2.boxFilter(sums, -1, window, normalize=False, borderType=cv2.BORDER_CONSTANT)
    is_wet = around[..., _OFF] >= np.maximum(least_count, least_odds * around[..., _ON])
    means_px = sums[..., _ERROR] / np.maximum(sums[..., _OFF], 1)
    return np.where(is_wet & (means_px > tuning.LENS_MIN_BEND_PX), means_px, 0.0)
