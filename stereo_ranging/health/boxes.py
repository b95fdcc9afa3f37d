"""Do the boxes stand on the road and match? Those in other pixels than the image's do neither."""

from collections import deque
from collections.abc import Sequence
from math import cos, isnan, sin

from stereo_ranging.core.objects import Detection, MatchStatus, ObjectDisparities
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.health import tuning
from stereo_ranging.health.sightings import Sighting, is_within

_TRIED = (MatchStatus.MATCHED, MatchStatus.AMBIGUOUS, MatchStatus.INCONSISTENT)
_CAUSES = "look for fog, blur, dirt or darkness, and check the images' encoding and byte order"


class BoxCheck:
    def __init__(self) -> None:
        self._misfits: deque[bool] = deque(maxlen=tuning.BOX_SAMPLES)

    def add(self, road: Road | None, seen: Sequence[Sighting]) -> None:
        for one in seen:
            if any(
                is_within(ratio, tuning.POSSIBLE_SIZE_RATIO) for ratio in (one.width_ratio, one.height_ratio)
            ):
                self._misfits.append(False)
            elif road:
                self._misfits.append(not (isnan(one.height_ratio) and _stands_on(road, one)))

    @property
    def is_in_doubt(self) -> bool:
        """No box has fitted yet, but too few have been seen to say why."""
        return bool(self._misfits) and all(self._misfits)

    @property
    def fault(self) -> str:
        misfits, count = sum(self._misfits), len(self._misfits)
        if count < tuning.MIN_BOX_SAMPLES or misfits < tuning.MISFIT_SHARE * count:
            return ""
        return (
            f"{misfits} of the last {count} have an impossible size or do not stand on the road, so none is "
            "ranged; if they are in a network's pixels or another camera's, set input.box_pixels, as to "
            "'letterbox 640x640'; otherwise check their classes and the baseline"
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
        self._blind_frames = 0

    def warning(self, disparities: ObjectDisparities, lacks_texture: bool) -> str:
        matches = [one.status is MatchStatus.MATCHED for one in disparities.objects if one.status in _TRIED]
        self._matches.extend(matches)
        is_blind = lacks_texture and not (disparities.road or any(matches))
        self._blind_frames = self._blind_frames + 1 if is_blind else 0
        matched, count = sum(self._matches), len(self._matches)
        if count >= tuning.MIN_MATCH_SAMPLES and matched < tuning.MIN_MATCHED_SHARE * count:
            return f"{matched / count:.0%}, or {matched} of the last {count}; {_CAUSES}"
        if self._blind_frames >= tuning.BLIND_FRAMES:
            return f"0%, and no road either, in the last {self._blind_frames} frames; {_CAUSES}"
        return ""


def _stands_on(road: Road, sighting: Sighting) -> bool:
    """If it has its class's height."""
    (across, down), depth_m = sighting.foot_slopes, sighting.depth_by_height_m
    descent = sin(road.pitch_rad) + cos(road.pitch_rad) * (
        across * sin(road.roll_rad) + down * cos(road.roll_rad)
    )
    above_m = road.camera_height_m - descent * depth_m
    return abs(above_m) < tuning.FOOT_TOLERANCE_M + tuning.FOOT_TOLERANCE_SLOPE * depth_m
