"""The tracking stage: association, motion, size and heading."""

from collections.abc import Sequence
from math import isfinite, nan

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.geometry import Transform, intersection_over_union
from stereo_ranging.core.objects import VEHICLE_LABELS, PublishedTrack, RangedObject
from stereo_ranging.core.planning import OwnPath
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.depths import DEPTH, NOISE
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.ranging.outlines import LEFT, RIGHT, Outlines
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.appearance import AppearanceSpace, blended
from stereo_ranging.tracking.association import associate
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.motion_model import MotionModel
from stereo_ranging.tracking.obstacles import is_scenery
from stereo_ranging.tracking.prediction import detected_boxes, predicted_boxes
from stereo_ranging.tracking.published_tracks import published_tracks
from stereo_ranging.tracking.track import Track
from stereo_ranging.tracking.updates import update_tracks

_KINDS = dict.fromkeys(VEHICLE_LABELS, 1) | {"person": -1}
"""Labels flicker within a kind, but a track of one kind never takes a box of the opposite one."""


class Tracker:
    def __init__(self) -> None:
        self._next_id = 0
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
    ) -> tuple[tuple[RangedObject, ...], tuple[PublishedTrack, ...]]:
        """The frame's objects, ranged with the sizes that their tracks have learnt; and the tracks."""
        if is_fresh_start or not ego.duration_s:
            self.forget_tracks()
        self._predict(frame, ego, settings)
        if not frame.detections and not self._tracks:
            return (), ()
        stereo = frame.sane_stereo(frame.class_sizes)
        detected, coasting, coasting_boxes_px = self._associate(frame, stereo, settings)
        self._tracks = detected + coasting

        selection = update_tracks(detected, frame, stereo, ego, settings.use_scale_speed)
        for track, detection in zip(detected, frame.detections, strict=True):
            if track.can_be_confirmed(settings) and not (
                track.is_obstacle and is_scenery(track, detection.box, path, ego, frame.rig)
            ):
                track.id, self._next_id = self._next_id, self._next_id + 1

        boxes_px = np.concatenate([frame.outlines.boxes_px, coasting_boxes_px])
        return (
            frame.ranged_objects(selection, [track.id for track in detected]),
            published_tracks(self._tracks, boxes_px, frame.rig, ego, frame.offset_sigma_px, path),
        )

    def _predict(self, frame: FrameRanger, ego: EgoMotion, settings: TrackingParameters) -> None:
        """Brings the tracks to this frame's time and calibration."""
        rig, step_px, self._offset_px = frame.rig, frame.offset_px - self._offset_px, frame.offset_px
        mount, old_mount, self._mount = rig.vehicle_from_camera, self._mount, rig.vehicle_from_camera
        if mount is not old_mount and not np.array_equal(mount.rotation, old_mount.rotation):
            for track in self._tracks:
                track.remount(mount @ old_mount.inverse())
        if len(self._tracks) > settings.max_tracks:
            self._tracks = sorted(self._tracks, key=lambda track: -track.evidence)[: settings.max_tracks]
        if self._tracks:
            model, camera_m = MotionModel.of(ego, settings.acceleration_sigma_m_s2), rig.camera_position_m
        for track in self._tracks:
            if step_px:
                track.recalibrate(step_px, rig)
            track.advance(ego.duration_s, ego.own.yaw_rate_rad_s * ego.duration_s if ego.own else 0.0)
            track.motion.predict(model, camera_m)

    def _associate(
        self, frame: FrameRanger, stereo: Floats, settings: TrackingParameters
    ) -> tuple[list[Track], list[Track], Floats]:
        """A track for each detection, in its order; then the tracks that coast, and their predicted boxes."""
        tracks, rig = self._tracks, frame.rig
        vectors = self._appearance.vectors_of(frame.detections)
        predicted = predicted_boxes(tracks, rig)
        kinds = _kinds([detection.label for detection in frame.detections])
        scores = np.array([one.score if isfinite(one.score) else 0.0 for one in frame.detections], float)
        duplicates = _possible_duplicates(
            frame.outlines, scores, kinds, stereo, settings.max_longitudinal_gap_m
        ).tolist()
        affinities = self._affinities(kinds, vectors, settings.appearance_weight)
        rows, columns = associate(predicted, detected_boxes(frame, stereo), affinities, rig.fx_px, settings)

        continued = dict(zip(columns.tolist(), rows.tolist(), strict=True))
        detected, class_sizes, has_stereo = [], frame.class_sizes.each(), np.isfinite(stereo[DEPTH]).tolist()
        for column, (detection, score) in enumerate(zip(frame.detections, scores.tolist(), strict=True)):
            if column in continued:
                track = tracks[continued[column]]
                if vectors.size:
                    track.appearance = blended(track.appearance, vectors[column])
            else:
                track = Track(detection.label, score, vectors[column], class_sizes[column])
            track.note_detection(detection.label, score, has_stereo[column], duplicates[column])
            detected.append(track)

        coasting = []
        for row in sorted(set(range(len(tracks))) - set(continued.values())):
            track = tracks[row]
            track.note_miss()
            left, top, right, bottom = predicted.boxes_px[row].tolist()
            is_in_view = right > left and bottom > top and track.depth_m(rig.pinhole) > tuning.MIN_DEPTH_M
            if is_in_view and track.may_coast(settings):
                coasting.append(row)
        return detected, [tracks[row] for row in coasting], predicted.boxes_px[coasting]

    def _affinities(self, kinds: Integers, vectors: Floats, appearance_weight: float) -> Floats:
        """What each track and detection have in common, apart from their boxes."""
        tracks, length = self._tracks, vectors.shape[1]
        for track in tracks:
            if len(track.appearance) != length:
                track.appearance = np.full(length, nan)
        remembered = np.reshape([track.appearance for track in tracks], (len(tracks), length))
        affinities = appearance_weight * self._appearance.cosines(remembered, vectors)
        affinities[[track.id is not None for track in tracks]] += tuning.CONFIRMED_BONUS
        affinities[_kinds([track.label for track in tracks])[:, None] * kinds < 0] = -np.inf
        return affinities


def _kinds(labels: Sequence[str]) -> Integers:
    return np.array([_KINDS.get(label, 0) for label in labels], np.int8)


def _possible_duplicates(
    outlines: Outlines, scores: Floats, kinds: Integers, stereo: Floats, max_gap_m: float
) -> Mask:
    """A track that is born of a duplicate takes turns with the real one, which is an identity switch.

    Straight ahead, a missed object is worse than a switch. So there a box at another depth is no duplicate.
    """
    boxes_px, duplicates = outlines.boxes_px, (scores < tuning.DUPLICATE_SCORE) & (kinds != 0)
    if duplicates.any():
        overlap = intersection_over_union(boxes_px[duplicates], boxes_px) > tuning.DUPLICATE_IOU
        is_better = (scores > scores[duplicates, None]) & (kinds == kinds[duplicates, None])
        gaps_m = abs(stereo[DEPTH] - stereo[DEPTH, duplicates, None])
        is_apart = gaps_m > np.maximum(max_gap_m, tuning.GATE_SIGMAS * stereo[NOISE, duplicates, None])
        aside_m = abs(outlines.slopes[duplicates][:, [LEFT, RIGHT]]).min(axis=1) * stereo[DEPTH, duplicates]
        is_apart &= aside_m[:, None] < tuning.AHEAD_M
        duplicates[duplicates] = (overlap & is_better & ~is_apart).any(axis=1)
    return duplicates
