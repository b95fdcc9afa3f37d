"""The road ahead, as stereo sees it in one frame."""

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Road:
    """A profile of raw disparity against image row, tilted across the image by roll."""

    rows_px: Floats
    """Ascending, so from the farthest road seen to the nearest."""
    disparities_px: Floats
    """The road's raw disparity in those rows, at `column_px`."""
    column_px: float
    disparity_per_column: float
    camera_height_m: float
    """Height, pitch (positive looking down) and roll are relative to the near road."""
    pitch_rad: float
    roll_rad: float

    def disparity_at(self, columns_px: Floats | float, rows_px: Floats | float) -> Floats:
        """Raw disparity of the road at pixels; NaN above the farthest road seen."""
        profile = np.interp(rows_px, self.rows_px, self.disparities_px, left=np.nan)
        return profile + (np.asarray(columns_px) - self.column_px) * self.disparity_per_column
