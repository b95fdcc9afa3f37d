"""Which new tracks are worth an id: those that are neither scenery nor a second box on a known object."""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import box_areas, intersection_areas
from stereo_ranging.core.objects import are_opposed
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.ranging.sizes import HEIGHT, LENGTH, WIDTH
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.motion_model import STANDING
from stereo_ranging.tracking.state import State, States, depth_of
from stereo_ranging.tracking.track import Track


def is_scenery(track: Track, one: State, path: OwnPath, best_score: float) -> bool:
    """It stands out of our way, and is either a tall obstacle or a box that the detector doubts."""
    if one["mode_probabilities"][STANDING] < tuning.SCENERY_MIN_PROBABILITY:
        return False
    along_m, left_m = path.locate(complex(*one["estimate"][:2].tolist()))
    aside_m, height_m = max(abs(left_m) - one["size_m"][WIDTH] / 2, 0), one["size_m"][HEIGHT]
    if track.is_obstacle:
        is_beside = aside_m + path.doubt_m(along_m) > path.width_m / 2 + tuning.SCENERY_CLEARANCE_M
        return is_beside and height_m > tuning.SCENERY_MIN_HEIGHT_M
    return aside_m > tuning.ROAD_HALF_WIDTH_M and track.score < tuning.WEAK_SCORE_SHARE * best_score


def is_duplicate(
    row: int, tracks: Sequence[Track], states: States, boxes_px: Floats, camera: Pinhole
) -> bool:
    """Two things cannot be in one place. Each track has its row of the states and of the boxes."""
    track, areas_px2 = tracks[row], box_areas(boxes_px)
    if track.score > tuning.MAX_DUPLICATE_SCORE:
        return False
    records = states.view(np.recarray)
    shared_px2 = intersection_areas(boxes_px[[row]], boxes_px)[0]
    for column in np.flatnonzero(shared_px2).tolist():
        other = tracks[column]
        # A surer box within a much larger one is an object of its own.
        area_px2 = (min if other.score > track.score else max)(areas_px2[row], areas_px2[column])
        is_same_box = other.id is not None and shared_px2[column] > tuning.DUPLICATE_SHARE * area_px2
        if is_same_box and not are_opposed([track.label], [other.label]).item():
            gap_m = abs(depth_of(records[row], camera) - depth_of(records[column], camera))
            sigma_m = sqrt(records.covariance[[row, column], 0, 0].sum())
            if gap_m < records.size_m[column, LENGTH] / 2 + sigma_m:
                return True
    return False
