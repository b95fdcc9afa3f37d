"""Advances the tracks, and says where they should appear in the image, and where detections do."""

from collections.abc import Sequence
from math import hypot, nan, sqrt

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.ranging import depths
from stereo_ranging.ranging.closest_point import to_camera
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.ranging.outlines import ACROSS, DOWN
from stereo_ranging.ranging.sizes import LENGTH
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.association import Candidates
from stereo_ranging.tracking.motion_filter import expected_position_m, predict_motion
from stereo_ranging.tracking.motion_model import BIAS, MotionModel, ray_to
from stereo_ranging.tracking.state import State, States, depth_of, is_on_stereo
from stereo_ranging.tracking.track import Track


def predict_tracks(
    tracks: Sequence[Track], states: States, model: MotionModel, camera: Pinhole
) -> tuple[Candidates, Mask]:
    """Each track's last box, carried along with the track; and whether that is still in view."""
    for track in tracks:
        track.advance(model.duration_s)
    *boxes, is_in_view = _predict(
        states, np.array([track.may_stand for track in tracks], bool), model, camera
    )
    is_confirmed = np.array([track.id is not None for track in tracks], bool)
    return Candidates._make((*boxes, _tracklets(tracks), is_confirmed)), is_in_view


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


def _tracklets(boxed: Sequence[Track] | Sequence[Detection]) -> Integers:
    return np.array([-1 if one.tracklet is None else one.tracklet for one in boxed], np.int64)


@compiled
def _predict(
    states: States, may_stand: Mask, model: MotionModel, camera: Pinhole
) -> tuple[Floats, Floats, Floats, Floats, Mask]:
    """The first four are as in `Candidates`."""
    count, camera_m = len(states), (camera.translation_m[0], camera.translation_m[1])
    boxes_px, sigmas_px, is_in_view = np.empty((count, 4)), np.empty((count, 2)), np.empty(count, np.bool_)
    depths_m, depth_sigmas_m = np.empty(count), np.empty(count)
    for row, one in enumerate(states):
        one.since_sample_s += model.duration_s
        one.since_heading_s += model.duration_s
        one.first_bin_rad -= model.ground.yaw_rate_rad_s * model.duration_s
        predict_motion(one, model, camera_m, may_stand[row])
        depth_m, depth_sigmas_m[row] = _carry_box(one, camera, boxes_px[row], sigmas_px[row])
        depths_m[row] = depth_m if is_on_stereo(one) and one.range_count >= tuning.MIN_SPEED_RANGES else nan
        left, top, right, bottom = boxes_px[row]
        is_in_view[row] = right > left and bottom > top and depth_of(one, camera) > tuning.MIN_DEPTH_M
    return boxes_px, sigmas_px, depths_m, depth_sigmas_m, is_in_view


@inlined
def _carry_box(one: State, camera: Pinhole, box_px: Floats, sigmas_px: Floats) -> tuple[float, float]:
    """Fills the box and its sigmas. Returns the depth that is expected, and its sigma."""
    camera_m, p = (camera.translation_m[0], camera.translation_m[1]), one.covariance
    x, y, _ = ray_to(one.estimate[0], one.estimate[1], camera_m)
    coupling_m2 = 2 * x * y * p[0, 1]
    bias_m2 = p[BIAS, BIAS] + 2 * (x * p[0, BIAS] + y * p[1, BIAS])
    along_sigma_m = sqrt(x * x * p[0, 0] + y * y * p[1, 1] + coupling_m2 + bias_m2)
    across_sigma_m = sqrt(y * y * p[0, 0] + x * x * p[1, 1] - coupling_m2)
    last_x_m, last_y_m, height_m = one.last_point_m[:]
    expected_x_m, expected_y_m = expected_position_m(one.estimate[:], camera_m)
    then_m = to_camera(camera, last_x_m, last_y_m, height_m)
    now_m = to_camera(camera, expected_x_m, expected_y_m, height_m)
    depth_m = max(now_m[2], tuning.MIN_DEPTH_M)
    for edge in range(4):
        axis, slope = edge % 2, one.last_slopes[edge]
        # An edge that faces the optical axis is the far end of a flank or a roof.
        behind_m = one.size_m[LENGTH] if (slope > 0 if edge < 2 else slope < 0) else 0.0
        edge_m = slope * (max(then_m[2], tuning.MIN_DEPTH_M) + behind_m) + now_m[axis] - then_m[axis]
        focal_px, centre_px, size_px = (
            (camera.fy_px, camera.cy_px, camera.height_px)
            if axis
            else (camera.fx_px, camera.cx_px, camera.width_px)
        )
        box_px[edge] = min(max(edge_m / (depth_m + behind_m) * focal_px + centre_px, 0.0), size_px - 1)
    scale_sigma = min(along_sigma_m / depth_m, tuning.MAX_SCALE_SIGMA)
    down_sigma = hypot(tuning.PITCH_SIGMA_RAD, scale_sigma * now_m[1] / depth_m)
    sigmas_px[ACROSS] = hypot(across_sigma_m / depth_m, one.last_edge_sigmas[ACROSS]) * camera.fx_px
    sigmas_px[DOWN] = hypot(down_sigma, one.last_edge_sigmas[DOWN]) * camera.fy_px
    # The next range may be of another source, which does not share this one's bias.
    return depth_m, sqrt(along_sigma_m**2 + max(-bias_m2, 0.0))
