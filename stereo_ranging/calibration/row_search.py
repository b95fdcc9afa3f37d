"""The vertical offset in whole pixels: the row shift at which block matching finds most valid matches."""

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.robust_fit import LinearFit
from stereo_ranging.calibration.row_fit import row_terms
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.interface import BlockMatchSettings, Kernels
from stereo_ranging.matching.dense import shift_span
from stereo_ranging.parameters import Parameters

UNCONFIRMED = "the searched region and the corners of the whole image disagree"


class RowSearch:
    """Starts at once. On a GPU, each of the `row_shifts` runs on a stream of its own."""

    def __init__(self, pair: StereoPair, row_shifts: range, parameters: Parameters, kernels: Kernels) -> None:
        rig, roi = pair.rig, parameters.rectification
        settings = BlockMatchSettings(
            *shift_span(parameters, rig), tuning.ROW_BLOCK_SIZE, uniqueness_ratio=tuning.ROW_UNIQUENESS_RATIO
        )
        # The region of interest, with the room that its search needs.
        searched = max(settings.min_shift + settings.shift_count, 0)
        width, height = roi.roi_width_px + searched, roi.roi_height_px + 2 * max(map(abs, row_shifts))
        left = round(rig.cx_px + roi.roi_right_px - roi.roi_width_px / 2) - searched
        top = round(rig.cy_px + roi.roi_down_px - height / 2)
        left, top = max(min(left, rig.width_px - width), 0), max(min(top, rig.height_px - height), 0)
        right, bottom = min(left + width, rig.width_px), min(top + height, rig.height_px)

        def region(image: Image) -> Image:
            return np.ascontiguousarray(image[top:bottom, left:right])

        middle_px = np.array([[min(left + searched, right) + right, top + bottom]]) / 2
        self._middle_terms, self._row_shifts = row_terms(middle_px, rig), row_shifts
        regions = region(pair.left), region(pair.right)
        self._counts = kernels.count_valid_matches(*regions, row_shifts, settings)

    def contradicts(self, fit: LinearFit) -> bool:
        """A region with too little texture contradicts nothing."""
        counts = self._counts.result()
        apart_px = (self._middle_terms @ fit.factors[:4]).item() - self._row_shifts[int(counts.argmax())]
        has_texture = counts.max().item() >= tuning.ROW_MIN_VALID_MATCHES
        return has_texture and abs(apart_px) > tuning.ROW_MAX_FRACTION_PX
