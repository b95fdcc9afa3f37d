"""Where tracks should appear in the image, and where detections do."""

from collections.abc import Sequence
from math import hypot, nan, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import Pinhole, StereoRig
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.ranging import depths
from stereo_ranging.ranging.closest_point import to_camera
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.ranging.sizes import LENGTH
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.association import Candidates
from stereo_ranging.tracking.motion_filter import expected_position_m
from stereo_ranging.tracking.motion_model import BIAS, ray_to
from stereo_ranging.tracking.track import Track, filter_estimates


def predicted_boxes(tracks: Sequence[Track], rig: StereoRig) -> Candidates:
    """Each track's last box, carried along with the track. It has no area once out of view."""
    count = len(tracks)
    lasts = [
        (
            *track.last_point_m,
            *track.last_observation.slopes,
            *track.last_observation.edge_sigmas,
            track.size.size_m.item(LENGTH),
        )
        for track in tracks
    ]
    found = Candidates(
        np.empty((count, 4)),
        np.empty((count, 2)),
        np.empty(count),
        np.empty(count),
        _tracklets(tracks),
        np.array([track.id is not None for track in tracks], bool),
    )
    _carry(np.array(lasts).reshape(count, 10), *filter_estimates(tracks), rig.pinhole, found)
    found.depth_m[[not (track.is_on_stereo and track.has_speed) for track in tracks]] = nan
    return found


def _tracklets(boxed: Sequence[Track] | Sequence[Detection]) -> Integers:
    return np.array([-1 if one.tracklet is None else one.tracklet for one in boxed], np.int64)


@hot_loop
def _carry(lasts: Floats, states: Floats, covariances: Floats, camera: Pinhole, found: Candidates) -> None:
    """Each of `lasts`: the point at the last observation, its slopes and edge sigmas, and the length."""
    camera_m = camera.translation_m[0], camera.translation_m[1]
    for row in range(len(lasts)):
        last, p = lasts[row], covariances[row]
        x, y, _ = ray_to(states[row, 0], states[row, 1], camera_m)
        coupling_m2 = 2 * x * y * p[0, 1]
        bias_m2 = p[BIAS, BIAS] + 2 * (x * p[0, BIAS] + y * p[1, BIAS])
        along_sigma_m = sqrt(x * x * p[0, 0] + y * y * p[1, 1] + coupling_m2 + bias_m2)
        across_sigma_m = sqrt(y * y * p[0, 0] + x * x * p[1, 1] - coupling_m2)
        expected_x_m, expected_y_m = expected_position_m(states[row], camera_m)
        then_m, now_m = (
            to_camera(camera, last[0], last[1], last[2]),
            to_camera(camera, expected_x_m, expected_y_m, last[2]),
        )
        depth_m = max(now_m[2], tuning.MIN_DEPTH_M)
        for edge in range(4):
            axis, slope = edge % 2, last[3 + edge]
            # An edge that faces the optical axis is the far end of a flank or a roof.
            behind_m = last[9] if (slope > 0 if edge < 2 else slope < 0) else 0.0
            edge_m = slope * (max(then_m[2], tuning.MIN_DEPTH_M) + behind_m) + now_m[axis] - then_m[axis]
            focal_px, centre_px, size_px = (
                (camera.fy_px, camera.cy_px, camera.height_px)
                if axis
                else (camera.fx_px, camera.cx_px, camera.width_px)
            )
            found.boxes_px[row, edge] = min(
                max(edge_m / (depth_m + behind_m) * focal_px + centre_px, 0.0), size_px - 1
            )
        scale_sigma = min(along_sigma_m / depth_m, tuning.MAX_SCALE_SIGMA)
        down_sigma = hypot(tuning.PITCH_SIGMA_RAD, scale_sigma * now_m[1] / depth_m)
        found.sigmas_px[row, 0] = hypot(across_sigma_m / depth_m, last[7]) * camera.fx_px
        found.sigmas_px[row, 1] = hypot(down_sigma, last[8]) * camera.fy_px
        # The next range may be of another source, which does not share this one's bias.
        found.depth_m[row], found.depth_sigma_m[row] = depth_m, sqrt(along_sigma_m**2 + max(-bias_m2, 0.0))


def detected_boxes(frame: FrameRanger, stereo: Floats) -> Candidates:
    outlines = frame.outlines
    return Candidates(
        outlines.boxes_px,
        outlines.edge_sigmas * (frame.rig.fx_px, frame.rig.fy_px),
        stereo[depths.DEPTH],
        np.hypot(stereo[depths.NOISE], stereo[depths.BIAS]),
        _tracklets(frame.detections),
        np.zeros(len(frame.detections), bool),
    )
