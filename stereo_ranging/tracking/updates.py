"""What one frame's detections change in their tracks: size, heading, position and speed."""

from collections.abc import Sequence
from math import hypot, nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.ranging.closest_point import face_middle
from stereo_ranging.ranging.frame_ranger import STEREO, FrameRanger, Selection
from stereo_ranging.ranging.outlines import Outlines
from stereo_ranging.ranging.sizes import LENGTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.heading_evidence import heading_evidence
from stereo_ranging.tracking.measurements import observations
from stereo_ranging.tracking.motion_model import MotionModel
from stereo_ranging.tracking.size_history import add_samples, fitted_sizes
from stereo_ranging.tracking.track import Track


def update_tracks(
    tracks: Sequence[Track], frame: FrameRanger, stereo: Floats, model: MotionModel, uses_scale: bool
) -> Selection:
    """Each track takes its row of the frame. Returns the ranges that were selected with the new sizes."""
    rig = frame.rig
    camera, camera_m = rig.pinhole, rig.camera_position_m
    depths_m = np.array([track.depth_m(camera) if track.has_range else nan for track in tracks], float)
    classes = Sizes.of_classes(track.label for track in tracks)
    selection = frame.select(_update_sizes(tracks, classes, depths_m, frame, stereo))
    evidence = heading_evidence(frame, stereo, classes, [track.heading.first_rad for track in tracks])
    for track, own in zip(tracks, evidence, strict=True):
        if own[0]:
            track.heading.add(own)
    end_on_shares = np.cos([track.heading_rad for track in tracks]) ** 2
    observed = observations(frame, selection, depths_m, end_on_shares)
    rows = zip(
        tracks, observed, frame.detections, selection.depths.T.tolist(), depths_m.tolist(), strict=True
    )
    for track, observation, detection, (depth_m, noise_m, bias_m, _), predicted_m in rows:
        flow, measurement = detection.flow, observation.measurement
        track.speed.compare(flow, depth_m if measurement.source <= STEREO else nan, noise_m, model.duration_s)
        # Only a vehicle alongside is seen while its face is behind the camera. Otherwise the filter erred.
        if predicted_m > (-track.size.size_m[LENGTH] if observation.is_alongside else tuning.MIN_DEPTH_M):
            rates = (
                track.speed.rates(flow, depth_m, hypot(noise_m, bias_m), rig) if flow and depth_m > 0 else ()
            )
            track.motion.update(measurement, rates if uses_scale else rates[:1], model.ground, camera_m)
        else:
            track.start(measurement, rig, model.ground)
        track.note_update(observation, camera_m)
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
