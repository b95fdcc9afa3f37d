"""The tracking stage: association, motion, size and heading."""

from collections.abc import Iterable, Sequence
from math import isfinite, nan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform, box_areas, intersection_areas
from stereo_ranging.core.objects import Detection, PublishedTrack, RangedObject, are_opposed
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.depths import DEPTH
from stereo_ranging.ranging.frame_ranger import NO_SOURCE, FrameRanger
from stereo_ranging.ranging.sizes import Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.appearance import AppearanceSpace, blended
from stereo_ranging.tracking.association import associate
from stereo_ranging.tracking.confirmation import is_duplicate, is_scenery
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.motion_model import MotionModel
from stereo_ranging.tracking.prediction import detected_boxes, predict_tracks
from stereo_ranging.tracking.published_tracks import published_tracks
from stereo_ranging.tracking.recalibration import apply_offset_step, remount
from stereo_ranging.tracking.standing import GroundMotion
from stereo_ranging.tracking.state import NEW, NO_STATES, learnt_sizes, rearranged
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
        self._states = NO_STATES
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
        if len(self._tracks) > settings.max_tracks:
            rows = sorted(range(len(self._tracks)), key=lambda row: -self._tracks[row].evidence)
            self._keep(rows[: settings.max_tracks])
        coasting_boxes_px = self._associate(frame, model, settings, has_new_boxes)
        count = len(frame.detections)
        detected = self._tracks[:count]
        states = self._states[:count]
        stereo = frame.plausible_stereo(frame.class_sizes)
        selection = update_tracks(detected, states, frame, stereo, model, settings.use_scale_speed)
        self._confirm(detected, frame, path, settings)

        boxes_px = np.concatenate([frame.outlines.boxes_px, coasting_boxes_px])
        is_there = [True] * count + _may_be_there(self._tracks[count:], coasting_boxes_px, frame)
        # A track that has started again from a box with no range has no place to give.
        is_there = np.logical_and(is_there, self._states["source"] != NO_SOURCE).tolist()
        shown = sorted(
            (one.id, row) for row, one in enumerate(self._tracks) if one.id is not None and is_there[row]
        )
        rows = [row for _, row in shown]
        return (
            frame.ranged_objects(selection, [track.id for track in detected]),
            published_tracks(
                self._tracks, self._states, rows, boxes_px, frame.rig.pinhole, ego, ground, path
            ),
        )

    def _keep(self, rows: list[int], new: Iterable[Track] = ()) -> None:
        """Rearranges the tracks. Each row that is NEW takes the next `new` one."""
        new = iter(new)
        self._tracks = [next(new) if row == NEW else self._tracks[row] for row in rows]
        self._states = rearranged(self._states, rows)

    def _recalibrate(self, frame: FrameRanger) -> None:
        """Brings the tracks to this frame's mount and disparity offset."""
        step_px, self._offset_px = frame.offset_px - self._offset_px, frame.offset_px
        mount, old_mount = frame.rig.vehicle_from_camera, self._mount
        if mount is not old_mount and not np.array_equal(mount.rotation, old_mount.rotation):
            remount(self._states, mount @ old_mount.inverse())
        self._mount = mount
        if step_px:
            apply_offset_step(self._states, step_px, frame.rig.pinhole)

    def _confirm(
        self, detected: list[Track], frame: FrameRanger, path: OwnPath, settings: TrackingParameters
    ) -> None:
        self._best_score = max([self._best_score, *(one.score for one in detected if not one.is_obstacle)])
        states, boxes_px = self._states, frame.outlines.boxes_px
        for row, track in enumerate(detected):
            if (
                track.can_be_confirmed(settings)
                and states["source"][row] != NO_SOURCE
                and not is_scenery(track, states[row], path, self._best_score)
                and (
                    track.is_obstacle or not is_duplicate(row, detected, states, boxes_px, frame.rig.pinhole)
                )
            ):
                track.id, self._next_id = self._next_id, self._next_id + 1

    def _associate(
        self, frame: FrameRanger, model: MotionModel, settings: TrackingParameters, has_new_boxes: bool
    ) -> Floats:
        """Leaves a track for each detection, in its order, and then those that coast. Returns their boxes."""
        tracks, detections = self._tracks, frame.detections
        predicted, is_in_view = predict_tracks(tracks, self._states, model, frame.rig.pinhole)
        vectors = self._appearance.vectors_of(detections)
        affinities = self._affinities(detections, vectors, settings.appearance_weight)
        stereo = frame.plausible_stereo(self._followed_sizes(frame))
        rows, columns = associate(predicted, detected_boxes(frame, stereo), affinities, settings)

        continued, coasting = dict(zip(columns.tolist(), rows.tolist(), strict=True)), []
        for row in sorted(set(range(len(tracks))) - set(continued.values())):
            tracks[row].note_miss(has_new_boxes)
            if is_in_view[row] and tracks[row].may_coast(settings):
                coasting.append(row)
        new = [
            Track(one, vectors[column]) for column, one in enumerate(detections) if column not in continued
        ]
        self._keep([continued.get(column, NEW) for column in range(len(detections))] + coasting, new)
        for column, (detection, depth_m) in enumerate(zip(detections, stereo[DEPTH].tolist(), strict=True)):
            track = self._tracks[column]
            if vectors.size and column in continued:
                track.appearance = blended(track.appearance, vectors[column])
            track.note_box(detection, isfinite(depth_m), has_new_boxes)
        return predicted.boxes_px.take(coasting, 0)

    def _followed_sizes(self, frame: FrameRanger) -> Sizes:
        """As learnt on the same pixels. A range that such a size refutes is no sign of another object."""
        by_tracklet = {one.tracklet: row for row, one in reversed(list(enumerate(self._tracks)))} | {
            None: NEW
        }
        rows = np.array([by_tracklet.get(one.tracklet, NEW) for one in frame.detections], np.int64)
        return learnt_sizes(self._states, rows, frame.class_sizes)

    def _affinities(
        self, detections: Sequence[Detection], vectors: Floats, appearance_weight: float
    ) -> Floats:
        """What each track and detection have in common, apart from their boxes."""
        tracks, length = self._tracks, vectors.shape[1]
        affinities = np.zeros((len(tracks), len(detections)))
        if length:
            looks = [
                one.appearance if len(one.appearance) == length else np.full(length, nan) for one in tracks
            ]
            remembered = np.reshape(looks, (len(tracks), length))
            affinities += appearance_weight * self._appearance.cosines(remembered, vectors)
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
