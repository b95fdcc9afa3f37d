"""What one frame's detections change in their tracks: size, heading, position and speed."""

from collections.abc import Sequence
from math import nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.ranging.closest_point import face_middle
from stereo_ranging.ranging.depths import DEPTH
from stereo_ranging.ranging.frame_ranger import FrameRanger, Selection
from stereo_ranging.ranging.outlines import Outlines
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.heading_evidence import heading_evidence
from stereo_ranging.tracking.measurements import observations
from stereo_ranging.tracking.obstacles import flank_m
from stereo_ranging.tracking.size_history import add_samples, fitted_sizes
from stereo_ranging.tracking.track import Track


def update_tracks(
    tracks: Sequence[Track], frame: FrameRanger, stereo: Floats, ego: EgoMotion, uses_scale: bool
) -> Selection:
    """Each track takes its row of the frame. Returns the ranges that were selected with the new sizes."""
    rig = frame.rig
    camera, camera_m, axis = rig.pinhole, rig.camera_position_m, rig.optical_axis.tolist()
    depths_m = np.array([track.depth_m(camera) if track.has_range else nan for track in tracks], float)
    classes = Sizes.of_classes(track.label for track in tracks)
    for row, track in enumerate(tracks):
        if track.is_obstacle:
            seen_m = flank_m(frame.profiles[row], stereo[DEPTH, row], frame.offset_px, rig)
            track.flank_m += (tuning.FLANK_GAIN if track.is_started else 1) * (seen_m - track.flank_m)
            classes.size_m[row, LENGTH] = max(classes.size_m[row, LENGTH], track.flank_m)
    selection = frame.select(_update_sizes(tracks, classes, depths_m, frame, stereo))
    evidence = heading_evidence(frame, stereo, classes, [track.heading.first_rad for track in tracks])
    for track, own in zip(tracks, evidence, strict=True):
        if own[0]:
            track.heading.add(own)
    for track, observation, depth_m in zip(
        tracks, observations(frame, selection, depths_m), depths_m.tolist(), strict=True
    ):
        # A track that was predicted to pass the camera is seen, so its filter was wrong.
        if depth_m > tuning.MIN_DEPTH_M:
            track.motion.update_position(observation.measurement, camera_m)
        else:
            track.start(observation.measurement, rig, ego)
        track.note_update(observation, camera_m, axis)
        if uses_scale and track.speed.batch_is_due:
            batch = track.speed.take_batch(track.depth_m(camera))
            # The speed from scale is that of the past second, so it is not used during a manoeuvre.
            if track.motion.is_cruising:
                track.motion.update_speed((axis[0], axis[1]), *batch)
    return selection


def _update_sizes(
    tracks: Sequence[Track], classes: Sizes, depths_m: Floats, frame: FrameRanger, stereo: Floats
) -> Sizes:
    """A new size moves the middle of the face. The filter is moved with it, so that this is no motion."""
    histories, moves_m = [track.size_history for track in tracks], np.empty(len(tracks))
    add_samples(histories, stereo, frame.outlines, frame.rig.focal_baseline_px_m)
    sizes = fitted_sizes(histories, classes)
    _middles_moves_m(
        depths_m, frame.outlines, Sizes.stacked([track.size for track in tracks]), sizes, moves_m
    )
    x, y = frame.rig.pinhole.rotation[:2, 0].tolist()
    for track, size, move_m in zip(tracks, sizes.each(), moves_m.tolist(), strict=True):
        track.size = size
        if track.has_range:
            track.motion.move(x * move_m, y * move_m)
    return sizes


@hot_loop
def _middles_moves_m(
    depths_m: Floats, outlines: Outlines, before: Sizes, after: Sizes, moves_m: Floats
) -> None:
    for row in range(len(moves_m)):
        depth_m = max(depths_m[row], tuning.MIN_DEPTH_M)
        moves_m[row] = (
            face_middle(depth_m, outlines, after, row)[0] - face_middle(depth_m, outlines, before, row)[0]
        )
