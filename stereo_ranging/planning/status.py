"""Why a frame's lead, or its lack of one, cannot be trusted."""

from collections.abc import Sequence
from math import hypot, inf, sqrt
from typing import NamedTuple

from stereo_ranging.core.objects import OBSTACLE_LABEL, RangedObject
from stereo_ranging.core.planning import FreeDistance, OwnPath, ViewEnd
from stereo_ranging.planning import tuning
from stereo_ranging.planning.placing import Placed, doubted_m, is_before, is_same_gap

_WHY_UNSEEN = {
    ViewEnd.UNSEEN: "stereo finds no road further on, as in darkness, fog or glare, or over a crest",
    ViewEnd.OUT_OF_VIEW: "our path is out of the camera's view",
    ViewEnd.REACH: "further on, this rig could overlook a small thing; see vehicle.clear_time_s",
    ViewEnd.OTHER_PATH: "our path has just changed",
}
_BONNET_HINT = "; if it is our own bonnet, set vehicle.front_m or vehicle.bonnet_share"


class Ahead(NamedTuple):
    """The nearest thing of each kind in our path. A gap is infinite where there is none."""

    lead: Placed | None
    lead_is_remembered: bool
    detected_m: float
    obstacle_m: float
    """These two are ranged, and have no track yet. The first is a detector's, and the second stereo's."""
    vanished_m: float
    """It never had a track, and is now too near to be seen."""

    @property
    def lead_m(self) -> float:
        return self.lead.gap_m if self.lead else inf

    @property
    def nearest_m(self) -> float:
        return max(min(self.lead_m, self.detected_m, self.obstacle_m, self.vanished_m), 0.0)


def unconfirmed_gaps_m(
    objects: Sequence[RangedObject], path: OwnPath, free: FreeDistance
) -> tuple[float, float]:
    """To the nearest ranged things in our path that have no track yet: a detector's, and stereo's own."""
    gaps_m = [inf, inf]
    for one in objects:
        if one.track_id is None and one.closest_point:
            is_obstacle = one.detection.label == OBSTACLE_LABEL
            # The closest point lies toward our axis, so it is in our path if any part is.
            along_m, left_m = path.locate(complex(*one.closest_point.position_m[:2].tolist()))
            gap_m = max(along_m - free.bumper_m, 0.0)
            doubt_m = hypot(path.doubt_m(along_m), sqrt(one.closest_point.covariance_m2.item(1, 1)))
            margin_m = tuning.LEAD_MARGIN_M * (not is_obstacle) - doubted_m(gap_m, doubt_m, free)
            if along_m > 0 and abs(left_m) < path.width_m / 2 + margin_m:
                gaps_m[is_obstacle] = min(gaps_m[is_obstacle], gap_m)
    return gaps_m[0], gaps_m[1]


def untrusted_reason(ahead: Ahead, objects: Sequence[RangedObject], free: FreeDistance) -> str:
    """Empty if the road is known to be free up to the lead, or else for as far as we need."""
    return (
        _vanished(ahead, free)
        or _unconfirmed(ahead, free)
        or _not_free(ahead, objects, free)
        or _lost(ahead, free)
    )


def _ends_at(free: FreeDistance, gap_m: float) -> bool:
    return free.end is ViewEnd.OBSTACLE and is_same_gap(free.distance_m, gap_m)


def _vanished(ahead: Ahead, free: FreeDistance) -> str:
    if _ends_at(free, ahead.vanished_m) or not is_before(ahead.vanished_m, ahead.lead_m):
        return ""
    return f"something vanished: it went out of view, and stands {max(ahead.vanished_m, 0):.1f} m ahead"


def _unconfirmed(ahead: Ahead, free: FreeDistance) -> str:
    """Beyond what we need, stereo's own boxes come and go, so they count only where the view ends at them."""
    is_soon_near = (
        _ends_at(free, ahead.obstacle_m) and free.distance_m < tuning.SOON_NEAR_RATIO * free.needed_m
    )
    is_next_lead = not ahead.lead and (is_soon_near or not is_before(free.distance_m, ahead.detected_m))
    gap_m = min(ahead.detected_m, ahead.obstacle_m)
    if is_before(gap_m, ahead.lead_m) and (gap_m < free.needed_m or is_next_lead):
        return f"object not yet confirmed: it is in our path, {gap_m:.1f} m ahead"
    return ""


def _not_free(ahead: Ahead, objects: Sequence[RangedObject], free: FreeDistance) -> str:
    free_m, lead, reaches_lead = free.distance_m, ahead.lead, not is_before(free.distance_m, ahead.lead_m)
    if free_m >= free.needed_m or (reaches_lead and (free_m or free.end is ViewEnd.OBSTACLE)):
        return ""
    if free.end is ViewEnd.OBSTACLE:
        hint = _BONNET_HINT if free_m < tuning.BONNET_REACH_M + tuning.SAME_GAP_M else ""
        return f"obstacle with no track: stereo sees something in our path, {free_m:.1f} m ahead{hint}"
    is_lead_seen = lead and any(one.track_id == lead.track.id and one.is_by_stereo for one in objects)
    if (is_lead_seen and ahead.lead_m < free.needed_m) or ahead.lead_m < tuning.SAME_GAP_M:
        return ""  # To see the lead is to see the way to it, and one at our bumper hides all the road.
    wanted_m = min(free.needed_m, ahead.lead_m)
    return f"road not seen: it is free for {free_m:.1f} m of {wanted_m:.1f} m; {_WHY_UNSEEN[free.end]}"


def _lost(ahead: Ahead, free: FreeDistance) -> str:
    if ahead.lead_is_remembered and ahead.lead_m > free.hidden_m + tuning.SAME_GAP_M:
        return "lead lost: stereo still sees it, but the detector does not, so its speed is unknown"
    return ""
