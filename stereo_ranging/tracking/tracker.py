"""The tracking stage: association, motion, size and heading."""

from collections.abc import Sequence
from itertools import compress
from math import nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform, box_areas, intersection_areas
from stereo_ranging.core.objects import Detection, PublishedTrack, RangedObject, are_opposed
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.depths import DEPTH
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.ranging.sizes import Size, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.appearance import AppearanceSpace, blended
from stereo_ranging.tracking.association import associate
from stereo_ranging.tracking.confirmation import is_duplicate, is_scenery
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.motion_model import MotionModel
from stereo_ranging.tracking.prediction import detected_boxes, predicted_boxes
from stereo_ranging.tracking.published_tracks import published_tracks
from stereo_ranging.tracking.standing import GroundMotion
from stereo_ranging.tracking.track import Track
from stereo_ranging.tracking.updates import update_tracks


class Tracker:
    def __init__(self) -> None:
        self._next_id, self._best_score = 0, 0.0
        self._offset_px, self._mount = 0.0, Transform.identity()
        self.forget_tracks()

    def forget_tracks(self) -> None:
        """Ids go on counting, so that none ever names two objects."""
        self._tracks: list[Track] = []
        self._appearance = AppearanceSpace()

    def update(
        self,
        frame: FrameRanger,
        ego: EgoMotion,
        path: OwnPath,
        is_fresh_start: bool,
        settings: TrackingParameters,
        has_new_boxes: bool = True,
    ) -> tuple[tuple[RangedObject, ...], tuple[PublishedTrack, ...]]:
        """The frame's objects, ranged with the sizes that their tracks have learnt; and the tracks."""
        if is_fresh_start or not ego.duration_s:
            self.forget_tracks()
        self._recalibrate(frame)
        if not frame.detections and not self._tracks:
            return (), ()
        ground = GroundMotion.of(ego, frame.offset_sigma_px / frame.rig.focal_baseline_px_m)
        model = MotionModel.of(ego, ground, settings.acceleration_sigma_m_s2)
        self._predict(model, frame.rig, settings.max_tracks)
        stereo = frame.sane_stereo(frame.class_sizes)
        detected, coasting, coasting_boxes_px = self._associate(frame, settings, has_new_boxes)
        self._tracks = detected + coasting

        selection = update_tracks(detected, frame, stereo, model, settings.use_scale_speed)
        self._confirm(detected, frame, path, settings)

        boxes_px = np.concatenate([frame.outlines.boxes_px, coasting_boxes_px])
        is_there = [True] * len(detected) + _may_be_there(coasting, coasting_boxes_px, frame)
        return (
            frame.ranged_objects(selection, [track.id for track in detected]),
            published_tracks(
                list(compress(self._tracks, is_there)),
                boxes_px[is_there],
                frame.rig,
                ego,
                ground,
                path,
            ),
        )

    def _recalibrate(self, frame: FrameRanger) -> None:
        """Brings the tracks to this frame's mount and disparity offset."""
        step_px, self._offset_px = frame.offset_px - self._offset_px, frame.offset_px
        mount, old_mount = frame.rig.vehicle_from_camera, self._mount
        if mount is not old_mount and not np.array_equal(mount.rotation, old_mount.rotation):
            for track in self._tracks:
                track.remount(mount @ old_mount.inverse())
        self._mount = mount
        for track in self._tracks if step_px else ():
            track.recalibrate(step_px, frame.rig)

    def _predict(self, model: MotionModel, rig: StereoRig, max_tracks: int) -> None:
        if len(self._tracks) > max_tracks:
            self._tracks = sorted(self._tracks, key=lambda track: -track.evidence)[:max_tracks]
        for track in self._tracks:
            track.advance(model.duration_s, model.ground.yaw_rate_rad_s * model.duration_s)
            track.motion.predict(model, rig.camera_position_m, track.may_stand)

    def _confirm(
        self, detected: list[Track], frame: FrameRanger, path: OwnPath, settings: TrackingParameters
    ) -> None:
        self._best_score = max([self._best_score, *(one.score for one in detected if not one.is_obstacle)])
        for row, track in enumerate(detected):
            if (
                track.can_be_confirmed(settings)
                and not is_scenery(track, path, self._best_score)
                and (
                    track.is_obstacle
                    or not is_duplicate(row, detected, frame.outlines.boxes_px, frame.rig.pinhole)
                )
            ):
                track.id, self._next_id = self._next_id, self._next_id + 1

    def _associate(
        self, frame: FrameRanger, settings: TrackingParameters, has_new_boxes: bool
    ) -> tuple[list[Track], list[Track], Floats]:
        """A track for each detection, in its order; then the tracks that coast, and their predicted boxes."""
        tracks, rig = self._tracks, frame.rig
        vectors = self._appearance.vectors_of(frame.detections)
        predicted = predicted_boxes(tracks, rig)
        affinities = self._affinities(frame.detections, vectors, settings.appearance_weight)
        class_sizes = frame.class_sizes.each()
        stereo = frame.sane_stereo(self._followed_sizes(frame.detections, class_sizes))
        rows, columns = associate(predicted, detected_boxes(frame, stereo), affinities, settings)

        continued = dict(zip(columns.tolist(), rows.tolist(), strict=True))
        detected, has_stereo = [], np.isfinite(stereo[DEPTH]).tolist()
        for column, detection in enumerate(frame.detections):
            if column in continued:
                track = tracks[continued[column]]
                if vectors.size:
                    track.appearance = blended(track.appearance, vectors[column])
            else:
                track = Track(detection, vectors[column], class_sizes[column])
            track.note_box(detection, has_stereo[column], has_new_boxes)
            detected.append(track)

        coasting = []
        for row in sorted(set(range(len(tracks))) - set(continued.values())):
            track = tracks[row]
            track.note_miss(has_new_boxes)
            left, top, right, bottom = predicted.boxes_px[row].tolist()
            is_in_view = right > left and bottom > top and track.depth_m(rig.pinhole) > tuning.MIN_DEPTH_M
            if is_in_view and track.may_coast(settings):
                coasting.append(row)
        return detected, [tracks[row] for row in coasting], predicted.boxes_px[coasting]

    def _followed_sizes(self, detections: Sequence[Detection], class_sizes: Sequence[Size]) -> Sizes:
        """As learnt on the same pixels. A range that such a size refutes is no sign of another object."""
        learnt = {one.tracklet: one.size for one in reversed(self._tracks)}
        learnt.pop(None, None)
        rows = zip(detections, class_sizes, strict=True)
        return Sizes.stacked([learnt.get(one.tracklet, size) for one, size in rows])

    def _affinities(
        self, detections: Sequence[Detection], vectors: Floats, appearance_weight: float
    ) -> Floats:
        """What each track and detection have in common, apart from their boxes."""
        tracks, length = self._tracks, vectors.shape[1]
        for track in tracks:
            if len(track.appearance) != length:
                track.appearance = np.full(length, nan)
        remembered = np.reshape([track.appearance for track in tracks], (len(tracks), length))
        affinities = appearance_weight * self._appearance.cosines(remembered, vectors)
        affinities[are_opposed([one.label for one in tracks], [one.label for one in detections])] = -np.inf
        return affinities


def _may_be_there(coasting: Sequence[Track], boxes_px: Floats, frame: FrameRanger) -> list[bool]:
    """A track whose pixels have gone is not published, unless a nearer box hides its place."""
    if not coasting:
        return []
    seen_px = frame.outlines.boxes_px
    covered_px2 = (intersection_areas(boxes_px, seen_px) * (seen_px[:, 3] > boxes_px[:, 3:])).sum(axis=1)
    is_hidden = (covered_px2 > tuning.HIDDEN_SHARE * box_areas(boxes_px)).tolist()
    return [
        hidden or track.tracklet is None or track.lost_s < tuning.LOST_S
        for track, hidden in zip(coasting, is_hidden, strict=True)
    ]
