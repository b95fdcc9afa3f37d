"""Why a frame's lead, or its lack of one, cannot be trusted."""

from collections.abc import Sequence
from math import inf

from stereo_ranging.core.objects import OBSTACLE_LABEL, RangedObject
from stereo_ranging.core.planning import FreeDistance, OwnPath, ViewEnd
from stereo_ranging.planning import tuning
from stereo_ranging.planning.placing import Placed, is_before, is_same_gap

_WHY_UNSEEN = {
    ViewEnd.UNSEEN: "stereo finds no road further on, as in darkness, fog or glare, or over a crest",
    ViewEnd.OUT_OF_VIEW: "our path is out of the camera's view",
    ViewEnd.REACH: "further on, this rig could overlook a small thing; see vehicle.clear_time_s",
    ViewEnd.OTHER_PATH: "our path has just changed",
}
_BONNET_HINT = "; if it is our own bonnet, set vehicle.front_m or vehicle.bonnet_share"


def unconfirmed_gaps_m(
    objects: Sequence[RangedObject], path: OwnPath, bumper_m: float
) -> tuple[float, float]:
    """To the nearest ranged things in our path that have no track yet: a detector's, and stereo's own."""
    gaps_m = [inf, inf]
    for one in objects:
        if one.track_id is None and one.closest_point:
            is_obstacle = one.detection.label == OBSTACLE_LABEL
            # The closest point lies toward our axis, so it is in our path if any part is.
            along_m, left_m = path.locate(complex(*one.closest_point.position_m[:2].tolist()))
            margin_m = -path.doubt_m(along_m) if is_obstacle else tuning.LEAD_MARGIN_M
            if along_m > 0 and abs(left_m) < path.width_m / 2 + margin_m:
                gaps_m[is_obstacle] = min(gaps_m[is_obstacle], max(along_m - bumper_m, 0.0))
    return gaps_m[0], gaps_m[1]


def distrust(
    lead: Placed | None,
    objects: Sequence[RangedObject],
    free: FreeDistance,
    unconfirmed_m: tuple[float, float],
    vanished_m: float,
) -> str:
    """Empty if the road is known to be free up to the lead, or else for as far as we need."""
    gap_m, free_m, ranged_m = lead.gap_m if lead else inf, free.distance_m, min(unconfirmed_m)
    is_still_seen = free.end is ViewEnd.OBSTACLE and is_same_gap(free_m, vanished_m)
    if is_before(vanished_m, gap_m) and not is_still_seen:
        return f"something vanished: it went out of view, and stands {max(vanished_m, 0):.1f} m ahead"
    # Beyond what we need, stereo's own boxes come and go, so they count only where the view ends at them.
    is_borne_out = free.end is ViewEnd.OBSTACLE and is_same_gap(free_m, unconfirmed_m[1])
    is_soon_near = is_borne_out and free_m < tuning.SOON_NEAR_RATIO * free.needed_m
    is_next_lead = not lead and (is_soon_near or not is_before(free_m, unconfirmed_m[0]))
    if is_before(ranged_m, gap_m) and (ranged_m < free.needed_m or is_next_lead):
        return f"object not yet confirmed: it is in our path, {ranged_m:.1f} m ahead"
    if free_m >= free.needed_m or (free_m and not is_before(free_m, gap_m)):
        return ""
    if free.end is ViewEnd.OBSTACLE:
        hint = _BONNET_HINT if free_m < tuning.BONNET_REACH_M + tuning.SAME_GAP_M else ""
        reason = f"obstacle with no track: stereo sees something in our path, {free_m:.1f} m ahead{hint}"
        return reason if is_before(free_m, gap_m) else ""
    is_lead_seen = lead and any(one.track_id == lead.track.id and one.is_by_stereo for one in objects)
    if is_lead_seen and gap_m < free.needed_m:
        return ""  # To see the lead is to see the way to it.
    wanted_m = min(free.needed_m, gap_m)
    return f"road not seen: it is free for {free_m:.1f} m of {wanted_m:.1f} m; {_WHY_UNSEEN[free.end]}"
