"""Do the boxes stand on the road and match? Those in other pixels than the image's do neither."""

from collections import deque
from collections.abc import Sequence
from math import exp, isnan
from typing import NamedTuple

from stereo_ranging.core.objects import VEHICLE_LABELS, Detection, MatchStatus, ObjectDisparities
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.health import tuning
from stereo_ranging.health.sightings import Sighting, is_within
from stereo_ranging.health.votes import Votes
from stereo_ranging.ranging.sizes import CLASS_SIZES

_TRIED = (MatchStatus.MATCHED, MatchStatus.AMBIGUOUS, MatchStatus.INCONSISTENT)
_CAUSES = "look for fog, blur, dirt or darkness, and check the images' encoding and byte order"
_POSSIBLE_SIZE_RATIOS = {
    label: [max(tuning.POSSIBLE_SIZE_RATIO, exp(tuning.POSSIBLE_SIZE_SIGMAS * one)) for one in face_spreads]
    for label, (_, (_, *face_spreads)) in CLASS_SIZES.items()
}


class BoxVerdict(NamedTuple):
    misfits: Sequence[Detection] = ()
    """This frame's, while most objects so far are misfits too."""
    refuses_all: bool = False
    detail: str = ""


class BoxCheck:
    def __init__(self) -> None:
        self._misfits = Votes()
        self._has_two_misfits = False
        self._misfit_count = 0

    @property
    def is_sound(self) -> bool:
        """Objects have voted, and most of them fit."""
        shares = self._misfits.values(tuning.MIN_BOX_SAMPLES)
        return sum(shares) < len(shares) / 2

    def judge(self, seen: Sequence[Sighting]) -> BoxVerdict:
        """One odd object proves nothing. So all boxes are refused only once two misfit in the same frame."""
        votes = [(one, misfits) for one in seen if (misfits := _misfits(one)) is not None]
        # A followed box is ours, so it says nothing about the detector.
        given = [
            (one.detection.box, float(misfits)) for one, misfits in votes if not one.detection.is_followed
        ]
        self._misfits.add(given)
        shares, odd = self._misfits.values(), [one for one, misfits in votes if misfits]
        if not shares or sum(shares) < tuning.MISFIT_SHARE * len(shares):
            self._has_two_misfits, self._misfit_count = False, 0
            return BoxVerdict()
        self._has_two_misfits |= sum(misfits for _, misfits in given) > 1
        if not self._has_two_misfits:  # A lone one that is only too narrow may be half hidden.
            odd = [one for one in odd if not _has_possible_size(one)]
        self._misfit_count += len(odd)
        is_named = self._misfit_count >= tuning.MIN_BOX_SAMPLES and (odd or self._has_two_misfits)
        detail = (
            f"{sum(shares):.0f} of {len(shares)} objects have an impossible size or do not stand on the "
            "road, and are not ranged; if the boxes are in a network's pixels or another camera's, set "
            "input.box_pixels, as to 'letterbox 640x640' or 'stretch 416x416'; otherwise check "
            "input.class_names and the baseline"
        )
        return BoxVerdict(
            [one.detection for one in odd],
            self._has_two_misfits and bool(is_named),
            detail if is_named else "",
        )


class OffImageCheck:
    """For boxes as they are given, as those that miss the image are dropped before any other check."""

    def __init__(self) -> None:
        self._outside: deque[bool] = deque(maxlen=tuning.BOX_SAMPLES)

    def warning(self, detections: Sequence[Detection], rig: StereoRig) -> str:
        centres = (detection.box.centre for detection in detections[: tuning.BOX_SAMPLES])
        self._outside.extend(x_px > rig.width_px or y_px > rig.height_px for x_px, y_px in centres)
        outside, count = sum(self._outside), len(self._outside)
        if outside < max(tuning.MIN_BOX_SAMPLES, count / 2):
            return ""
        return (
            f"{outside} of the last {count} lie outside its {rig.width_px}x{rig.height_px} px; if they "
            "are of a larger image, set input.box_pixels, as to 'stretch 1920x1080'"
        )


class MatchCheck:
    def __init__(self) -> None:
        self._matches: deque[bool] = deque(maxlen=tuning.MATCH_SAMPLES)
        self._textureless_frames = 0

    def warning(self, disparities: ObjectDisparities, lacks_texture: bool) -> str:
        matches = [one.status is MatchStatus.MATCHED for one in disparities.objects if one.status in _TRIED]
        self._matches.extend(matches)
        is_textureless = lacks_texture and not (disparities.road or any(matches))
        self._textureless_frames = self._textureless_frames + 1 if is_textureless else 0
        matched, count = sum(self._matches), len(self._matches)
        if count >= tuning.MIN_MATCH_SAMPLES and matched < tuning.MIN_MATCHED_SHARE * count:
            return f"{matched / count:.0%}, or {matched} of the last {count}; {_CAUSES}"
        if self._textureless_frames >= tuning.TEXTURELESS_FRAMES:
            return f"0%, and no road either, in the last {self._textureless_frames} frames; {_CAUSES}"
        return ""


def _misfits(sighting: Sighting) -> bool | None:
    """None where nothing tells."""
    if sighting.detection.label in VEHICLE_LABELS and sighting.shape_ratio < tuning.MIN_VEHICLE_SHAPE_RATIO:
        return True
    if _has_possible_size(sighting):
        return False
    if isnan(sighting.camera_height_m):
        return None
    return not (isnan(sighting.depth_m) and _stands_on_road(sighting))


def _has_possible_size(sighting: Sighting) -> bool:
    """In width or in height. A class with a wide spread allows more: people include small children."""
    limits = _POSSIBLE_SIZE_RATIOS[sighting.detection.label]
    return any(map(is_within, (sighting.width_ratio, sighting.height_ratio), limits))


def _stands_on_road(sighting: Sighting) -> bool:
    """If it has its class's height."""
    depth_m = sighting.depth_by_height_m
    tolerance_m = tuning.FOOT_TOLERANCE_M + tuning.FOOT_TOLERANCE_SLOPE * depth_m
    return abs(sighting.foot_height_m(depth_m)) < tolerance_m
