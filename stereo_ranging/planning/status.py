"""Why a frame's lead, or its lack of one, cannot be trusted."""

from collections.abc import Sequence
from math import inf

from stereo_ranging.core.objects import OBSTACLE_LABEL, RangedObject
from stereo_ranging.core.planning import FreeDistance, OwnPath, ViewEnd
from stereo_ranging.planning import tuning
from stereo_ranging.planning.placing import Placed, is_before

_WHY_UNSEEN = {
    ViewEnd.UNSEEN: "stereo finds no road further on, as in darkness, fog or glare, or over a crest",
    ViewEnd.OUT_OF_VIEW: "our path is out of the camera's view",
    ViewEnd.REACH: "further on, this rig could overlook a small thing",
    ViewEnd.OTHER_PATH: "our path has just changed",
}


def distrust(
    lead: Placed | None,
    objects: Sequence[RangedObject],
    path: OwnPath,
    free: FreeDistance,
    vanished_gap_m: float,
) -> str:
    """Empty if the road is known to be free up to the lead, or else for as far as we need."""
    gap_m = lead.gap_m if lead else inf
    if is_before(vanished_gap_m, gap_m):
        return f"something vanished: it went out of view, and stands {max(vanished_gap_m, 0):.1f} m ahead"
    ranged_m = min((_gap_in_path_m(one, path, free) for one in objects if one.track_id is None), default=inf)
    is_within_reach = ranged_m < free.needed_m or not (lead or is_before(free.distance_m, ranged_m))
    if is_within_reach and is_before(ranged_m, gap_m):
        return f"object not yet confirmed: it is in our path, {ranged_m:.1f} m ahead"
    if free.distance_m >= free.needed_m or (free.distance_m and not is_before(free.distance_m, gap_m)):
        return ""
    if free.end is ViewEnd.OBSTACLE:
        return (
            f"obstacle with no track: stereo sees something in our path, {free.distance_m:.1f} m ahead"
            * is_before(free.distance_m, gap_m)
        )
    if (
        lead
        and gap_m < free.needed_m
        and any(one.track_id == lead.track.id and one.is_by_stereo for one in objects)
    ):
        return ""  # To see the lead is to see the way to it.
    free_m, wanted_m = free.distance_m, min(free.needed_m, gap_m)
    return f"road not seen: it is free for {free_m:.1f} m of {wanted_m:.1f} m; {_WHY_UNSEEN[free.end]}"


def _gap_in_path_m(ranged: RangedObject, path: OwnPath, free: FreeDistance) -> float:
    """By its closest point, which lies toward our axis. Infinite if that is outside our path."""
    point = ranged.closest_point
    if point is None:
        return inf
    along_m, left_m = path.locate(complex(*point.position_m[:2].tolist()))
    margin_m = -path.doubt_m(along_m) if ranged.detection.label == OBSTACLE_LABEL else tuning.LEAD_MARGIN_M
    is_in_path = along_m > 0 and abs(left_m) < path.width_m / 2 + margin_m
    return along_m - free.bumper_m if is_in_path else inf
