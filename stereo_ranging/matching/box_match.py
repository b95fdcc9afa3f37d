"""All that is known of one box while it is matched. Shifts are `x_left - x_right`; NaN is unknown."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stereo_ranging.core.objects import PROFILE_STRIPS

BoxMatch: TypeAlias = Any
"""A record of BOX_MATCH."""
BoxMatches: TypeAlias = NDArray[Any]

COLUMNS, DISPARITIES, VARIANCES = range(3)
"""The rows of a profile."""
BOX_MATCH = np.dtype(
    [
        ("box", float, 4),
        ("body", float, 4),  # The part of the box that the object mostly fills.
        ("band", float, 4),  # The part in which its face is sought.
        ("length_m", float),
        # By the census search, or predicted from the last one:
        ("status", np.int64),
        ("shift_px", float),
        ("variance_px2", float),
        ("support", float),
        ("strip_count", np.int64),
        # By alignment on intensities:
        ("face_shift_px", float),
        ("face_variance_px2", float),
        ("face_left_px", float),
        ("face_right_px", float),
        ("face_first", np.int64),  # These two are strips.
        ("face_last", np.int64),
        ("unseen_m", float),
        ("profile", float, (3, PROFILE_STRIPS)),  # As in `ObjectDisparity`. Before that, the census's shifts.
        # For predicting:
        ("earlier", np.int64),  # The same object's place in the frame before, or -1.
        ("is_predicted", np.int64),
        ("rate_px_s", float),
        ("unsearched_s", float),
        ("searched_variance_px2", float),  # Of the face, after the last search.
    ]
)

_UNKNOWN = np.zeros(1, BOX_MATCH)
for _name in BOX_MATCH.names or ():
    if _UNKNOWN[_name].dtype == float:
        _UNKNOWN[_name] = np.nan


def unmatched(count: int) -> BoxMatches:
    return _UNKNOWN.view(np.uint8).reshape(1, -1).repeat(count, 0).view(BOX_MATCH).reshape(count)
