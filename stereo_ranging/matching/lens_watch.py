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


class LensWatch:
    """Keeps the last three row errors in each cell of a grid. Their median passes over a false match."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._errors_px, self._wet_pairs = findings, np.zeros(0), 0
        self.patches: tuple[BentPatch, ...] = ()

    def add(self, points_px: Floats, row_errors_px: Floats, sigmas_px: Floats, rig: StereoRig) -> None:
        """Takes one pair's corners, and how far each lies off its row."""
        side_px = sqrt(rig.width_px * rig.height_px / tuning.LENS_CELLS)
        columns, rows = (points_px / side_px).astype(int).T
        errors_px = row_errors_px * (abs(row_errors_px) > tuning.LENS_SURE_SIGMAS * sigmas_px)
        shape = int(rig.height_px / side_px) + 1, int(rig.width_px / side_px) + 1
        newest_px = np.zeros(shape)
        newest_px[rows, columns] = errors_px
        kept_px = self._errors_px * tuning.LENS_MEMORY if self._errors_px.size else np.zeros((*shape, 3))
        kept_px[rows, columns] = np.column_stack([errors_px, kept_px[rows, columns, :2]])
        self._errors_px = kept_px

        # One cell alone may hold a corner that is always mismatched. A splash shows in many cells at once.
        bends_px = np.maximum(
            _in_company(np.sort(kept_px)[..., 1], tuning.LENS_LASTING_CELLS),
            _in_company(newest_px, tuning.LENS_SUDDEN_CELLS),
        )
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


def _in_company(errors_px: Floats, least_cells: int) -> Floats:
    """The size of each error that counts, where its neighbourhood has so many that do. Elsewhere zero."""
    is_bent = abs(errors_px) > tuning.LENS_MIN_BEND_PX
    window = (tuning.LENS_NEIGHBOURHOOD_CELLS,) * 2
    counts = cv2.boxFilter(
        is_bent.astype(np.uint8), -1, window, normalize=False, borderType=cv2.BORDER_CONSTANT
    )
    return abs(errors_px) * is_bent * (counts >= least_cells)
