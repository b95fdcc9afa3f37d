"""Each track takes its row of the frame: first for its size, then for its heading and its motion."""

from collections.abc import Sequence
from math import cos, hypot, isnan, nan

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.objects import Flow
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import compiled
from stereo_ranging.ranging.closest_point import face_middle
from stereo_ranging.ranging.depths import BIAS, DEPTH, NOISE
from stereo_ranging.ranging.frame_ranger import STEREO, FrameRanger, Selection
from stereo_ranging.ranging.outlines import LEFT, RIGHT, Outlines
from stereo_ranging.ranging.sizes import LENGTH, Sizes, copied
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import take_rate
from stereo_ranging.tracking.flow_speed import compare_speeds, flow_rates
from stereo_ranging.tracking.heading import add_heading_evidence
from stereo_ranging.tracking.heading_evidence import heading_evidence
from stereo_ranging.tracking.measurements import measurement_of
from stereo_ranging.tracking.motion_filter import expected_position_m, move, start_motion, update_motion
from stereo_ranging.tracking.motion_model import MotionModel
from stereo_ranging.tracking.size_history import add_sample, fit_size
from stereo_ranging.tracking.standing import GroundMotion
from stereo_ranging.tracking.state import States, depth_of, has_range, keep_size, learnt_sizes, modes_of
from stereo_ranging.tracking.track import Track

_NO_FLOW = Flow(*[nan] * len(Flow._fields))


def update_tracks(
    tracks: Sequence[Track],
    states: States,
    frame: FrameRanger,
    stereo: Floats,
    model: MotionModel,
    uses_scale: bool,
) -> Selection:
    """Returns the ranges that were selected with the new sizes."""
    camera, classes = frame.rig.pinhole, Sizes.of_classes(track.label for track in tracks)
    predicted_m, sizes = _update_sizes(states, stereo, frame.outlines, classes, camera)
    selection = frame.select(sizes)
    add_heading_evidence(states, heading_evidence(frame, stereo, classes, states))
    flows = np.array([number for one in frame.detections for number in one.flow or _NO_FLOW], float)
    may_stand = np.array([track.may_stand for track in tracks], bool)
    _update_motions(
        states,
        predicted_m,
        selection,
        frame.outlines,
        frame.is_obstacle,
        flows.reshape(-1, len(_NO_FLOW)),
        may_stand,
        model.ground,
        model.duration_s,
        camera,
        uses_scale,
    )
    return selection


@compiled
def _update_sizes(
    states: States, stereo: Floats, outlines: Outlines, classes: Sizes, camera: Pinhole
) -> tuple[Floats, Sizes]:
    """Gives the predicted depths too.

    A new size moves the middle of the face. The filter is moved with it, so that this is no motion.
    """
    before, sizes = learnt_sizes(states, np.arange(len(states)), classes), copied(classes)
    depths_m, moments = np.full(len(states), nan), np.empty((2, 5))
    for row, one in enumerate(states):
        add_sample(one, stereo, outlines, row, camera.focal_baseline_px_m)
        fit_size(one, classes, row, sizes, moments)
        keep_size(one, sizes, row)
        if has_range(one):
            depths_m[row] = depth_of(one, camera)
            depth_m = max(depths_m[row], tuning.MIN_DEPTH_M)
            move_m = (
                face_middle(depth_m, outlines, sizes, row)[0] - face_middle(depth_m, outlines, before, row)[0]
            )
            move(one, camera.rotation[0, 0] * move_m, camera.rotation[1, 0] * move_m)
    return depths_m, sizes


@compiled
def _update_motions(
    states: States,
    predicted_m: Floats,
    selection: Selection,
    outlines: Outlines,
    is_obstacle: Mask,
    flows: Floats,
    may_stand: Mask,
    ground: GroundMotion,
    duration_s: float,
    camera: Pinhole,
    uses_scale: bool,
) -> None:
    camera_m, depths = (camera.translation_m[0], camera.translation_m[1]), selection.depths
    for row, one in enumerate(states):
        end_on_share, point_m = cos(one.heading_rad) ** 2, one.last_point_m[:]
        seen = measurement_of(
            selection, outlines, row, predicted_m[row], end_on_share, is_obstacle[row], camera, point_m
        )
        flow_s, column_px, shift_px, scale, shift_sigma_px, scale_sigma = flows[row]
        flow = Flow(flow_s, column_px, shift_px, scale, shift_sigma_px, scale_sigma)
        depth_m = depths[DEPTH, row]
        compare_speeds(one, flow, depth_m if seen.source <= STEREO else nan, depths[NOISE, row], duration_s)
        one.is_alongside = outlines.cut[row, LEFT] != outlines.cut[row, RIGHT]
        # Only a vehicle alongside is seen while its face is behind the camera. Otherwise the filter erred.
        if predicted_m[row] > (-one.size_m[LENGTH] if one.is_alongside else tuning.MIN_DEPTH_M):
            if depth_m > 0 and not isnan(flow_s):
                across, along = flow_rates(
                    one, flow, depth_m, hypot(depths[NOISE, row], depths[BIAS, row]), camera
                )
                take_rate(modes_of(one), across)
                if uses_scale:
                    take_rate(modes_of(one), along)
            update_motion(one, seen, ground, camera_m)
        else:
            start_motion(one, seen, ground, camera_m, may_stand[row])
        point_m[0], point_m[1] = expected_position_m(one.estimate[:], camera_m)
        for edge in range(4):
            one.last_slopes[edge] = outlines.slopes[row, edge]
            one.last_edge_sigmas[edge % 2] = outlines.edge_sigmas[row, edge % 2]
