"""What no class tells of an obstacle: its length, and whether it is worth a track."""

from math import hypot, isfinite, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging.sizes import HEIGHT, WIDTH
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.motion_model import VELOCITY
from stereo_ranging.tracking.track import Track


def flank_m(profile: Floats, depth_m: float, offset_px: float, rig: StereoRig) -> float:
    """How far its end nearest the optical axis surely lies behind its face. A wall's box is all flank."""
    strips = [strip for strip in profile.T.tolist() if isfinite(strip[2])]
    if not strips or not isfinite(depth_m):
        return 0.0
    _, disparity_px, variance_px2 = min(strips, key=lambda strip: abs(strip[0] - rig.cx_px))
    nearest_px = disparity_px + offset_px + tuning.FLANK_SIGMAS * sqrt(variance_px2)
    return min(rig.focal_baseline_px_m / max(nearest_px, 1e-3) - depth_m, tuning.MAX_FLANK_M)


def is_scenery(track: Track, box: Box, path: OwnPath, ego: EgoMotion, rig: StereoRig) -> bool:
    """Taller than a car, not surely in our way, and not seen to move: mostly a hedge, fence or tree."""
    size_m, (x_m, y_m) = track.size.size_m, track.motion.state[:2].tolist()
    along_m, left_m = path.locate(complex(x_m, y_m))
    aside_m = max(abs(left_m) - size_m[WIDTH] / 2, 0) + path.doubt_m(along_m)
    if (
        size_m[HEIGHT] < tuning.SCENERY_MIN_HEIGHT_M
        or aside_m < path.width_m / 2 + tuning.SCENERY_CLEARANCE_M
    ):
        return False
    # What leaves the image by its side seems to keep pace with us.
    if min(box.left, rig.width_px - box.right) < tuning.SCENERY_EDGE_SHARE * rig.width_px:
        return True
    velocity_m_s = track.motion.state[VELOCITY] - ego.apparent_velocity_m_s(x_m, y_m, stands_still=True)
    sigma_m_s = sqrt(track.motion.covariance[VELOCITY, VELOCITY].trace())
    return (
        ego.own is not None
        and hypot(*velocity_m_s) < tuning.MOVING_SIGMAS * sigma_m_s + tuning.SCENERY_MAX_M_S
    )
