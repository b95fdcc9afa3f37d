"""The tracking stage: per-object disparities in, ranged objects and tracks out."""

from collections.abc import Sequence
from math import isfinite, nan

import numpy as np

from stereo_ranging.checks.scene import SceneChecks, without_stereo
from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.geometry import intersection_over_union
from stereo_ranging.core.objects import ObjectDisparities, PublishedTrack, RangedObject, TrackedScene
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate, VisualOdometry
from stereo_ranging.core.planning import NO_LEAD, NO_PATH
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.parameters import Parameters
from stereo_ranging.ranging.depths import DEPTH
from stereo_ranging.ranging.frame_ranger import FrameRanger, unranged
from stereo_ranging.ranging.riders import with_riders_joined
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.appearance import AppearanceSpace, blended
from stereo_ranging.tracking.association import associate
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.lead import choose_lead
from stereo_ranging.tracking.motion_model import MotionModel
from stereo_ranging.tracking.obstacles import is_scenery
from stereo_ranging.tracking.own_path import PathPredictor
from stereo_ranging.tracking.practice import practice_frames
from stereo_ranging.tracking.prediction import detected_boxes, predicted_boxes
from stereo_ranging.tracking.published_tracks import published_tracks
from stereo_ranging.tracking.track import Track
from stereo_ranging.tracking.updates import update_tracks

_KINDS = {"car": 1, "van": 1, "truck": 1, "bus": 1, "person": -1}
"""Labels flicker within a kind, but a track of one kind never takes a box of the opposite one."""


class Tracker:
    _tracks: list[Track]

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._odometry: TimeBuffer[Odometry] = TimeBuffer(tuning.ODOMETRY_SPAN_S)
        self._next_id = 0
        self._checks = SceneChecks()
        self.findings = self._checks.findings
        self.reset()

    def reset(self) -> None:
        """Ids go on counting, so that none ever names two objects."""
        self._odometry.clear()
        self._forget_tracks()
        self._checks.reset()
        self.stereo_fault = ""
        """Why stereo was not trusted in the latest frame."""
        self.own_motion: Odometry | None = None
        self.path, self._lead, self._path_predictor = NO_PATH, NO_LEAD, PathPredictor()
        self._stamp_ns = 0
        self._offset_px = 0.0
        self._had_wrong_stereo = False
        self._optics: dict[str, float] = {}

    def add_odometry(self, odometry: Odometry) -> None:
        if odometry.is_finite:
            self._odometry.add(odometry)

    def update(
        self, disparities: ObjectDisparities, offset: OffsetEstimate, visual: VisualOdometry | None = None
    ) -> TrackedScene:
        """`visual` stands in for odometry where there is none."""
        rig = disparities.rig
        if rig.optics != self._optics:
            self._checks.reset()
        trust = self._checks.trust(disparities, offset, self._odometry, visual, self.parameters)
        self.stereo_fault = disparities.pair_fault or trust.stereo_fault
        if trust.stereo_fault:
            disparities, visual = without_stereo(disparities), None
        # What the tracks have learnt, their sizes too, is as wrong as its source.
        if not trust.ranges or bool(trust.stereo_fault) != self._had_wrong_stereo:
            self._forget_tracks()
        self._had_wrong_stereo = bool(trust.stereo_fault)
        odometry = self._odometry if trust.odometry else TimeBuffer()
        ego = self._predict(disparities.stamp_ns, rig, offset.offset_px, odometry, visual)
        vehicle = self.parameters.vehicle
        path = self.path = self._path_predictor.update(ego.own, ego.duration_s, vehicle.width_m)
        objects, tracks = (
            self._track(disparities, offset, ego) if trust.ranges else (unranged(disparities), ())
        )
        is_trusted = trust.ranges and not self.stereo_fault and offset.status is not CalibrationStatus.INVALID
        self._lead = choose_lead(tracks, path, ego.own, vehicle.front_m, self._lead, is_trusted)
        self._frame_count += 1
        if (
            self._lead.track_id is None
            and self._frame_count < self.parameters.tracking.obstacle_confirmation_frames
        ):
            self._lead = NO_LEAD  # What is in our path may not have a track yet.
        return TrackedScene(disparities.stamp_ns, objects, tracks, path, self._lead)

    def _track(
        self, disparities: ObjectDisparities, offset: OffsetEstimate, ego: EgoMotion
    ) -> tuple[tuple[RangedObject, ...], tuple[PublishedTrack, ...]]:
        if not disparities.objects and not self._tracks:
            return (), ()
        settings, rig = self.parameters.tracking, disparities.rig
        frame = FrameRanger(with_riders_joined(disparities), offset, self.parameters.ranging)
        stereo = frame.sane_stereo(frame.class_sizes)
        detected, coasting, coasting_boxes_px = self._associate(frame, stereo)
        self._tracks = detected + coasting

        selection = update_tracks(detected, frame, stereo, ego, settings.use_scale_speed)
        for track, detection in zip(detected, frame.detections, strict=True):
            if track.can_be_confirmed(settings) and not (
                track.is_obstacle and is_scenery(track, detection.box, self.path, ego, rig)
            ):
                track.id, self._next_id = self._next_id, self._next_id + 1

        boxes_px = np.concatenate([frame.outlines.boxes_px, coasting_boxes_px])
        return (
            frame.ranged_objects(selection, [track.id for track in detected]),
            published_tracks(
                self._tracks,
                boxes_px,
                rig,
                ego,
                offset.sigma_px,
                self.path,
                self._path_predictor.acceleration_m_s2,
            ),
        )

    def _forget_tracks(self) -> None:
        self._tracks = []
        self._frame_count = 0
        self._appearance = AppearanceSpace()

    def _predict(
        self,
        stamp_ns: int,
        rig: StereoRig,
        offset_px: float,
        odometry: TimeBuffer[Odometry],
        visual: VisualOdometry | None,
    ) -> EgoMotion:
        """Brings the tracks to this frame's time and calibration."""
        settings, optics = self.parameters.tracking, rig.optics
        gap_s = (stamp_ns - self._stamp_ns) / NS_PER_S
        if not 0 < gap_s <= max(settings.max_coast_s, tuning.MAX_FRAME_GAP_S) or optics != self._optics:
            self._forget_tracks()
            self._stamp_ns = stamp_ns
        if len(self._tracks) > settings.max_tracks:
            self._tracks = sorted(self._tracks, key=lambda track: -track.evidence)[: settings.max_tracks]
        ego = EgoMotion.between(self._stamp_ns, stamp_ns, odometry, settings.odometry_timeout_s, visual)
        if self._tracks:
            model, camera_m = MotionModel.of(ego, settings.acceleration_sigma_m_s2), rig.camera_position_m
        for track in self._tracks:
            if offset_px != self._offset_px:
                track.recalibrate(offset_px - self._offset_px, rig)
            track.advance(ego.duration_s, ego.own.yaw_rate_rad_s * ego.duration_s if ego.own else 0.0)
            track.motion.predict(model, camera_m)
        self._stamp_ns, self._optics, self._offset_px = stamp_ns, optics, offset_px
        self.own_motion = ego.own
        return ego

    def _associate(self, frame: FrameRanger, stereo: Floats) -> tuple[list[Track], list[Track], Floats]:
        """A track for each detection, in its order; then the tracks that coast, and their predicted boxes."""
        settings, tracks, rig = self.parameters.tracking, self._tracks, frame.rig
        vectors = self._appearance.vectors_of(frame.detections)
        predicted = predicted_boxes(tracks, rig)
        kinds = _kinds([detection.label for detection in frame.detections])
        scores = np.array([one.score if isfinite(one.score) else 0.0 for one in frame.detections], float)
        duplicates = _possible_duplicates(frame.outlines.boxes_px, scores, kinds).tolist()
        affinities = self._affinities(kinds, vectors)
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

    def _affinities(self, kinds: Integers, vectors: Floats) -> Floats:
        """What each track and detection have in common, apart from their boxes."""
        tracks, length = self._tracks, vectors.shape[1]
        for track in tracks:
            if len(track.appearance) != length:
                track.appearance = np.full(length, nan)
        remembered = np.reshape([track.appearance for track in tracks], (len(tracks), length))
        affinities = self.parameters.tracking.appearance_weight * self._appearance.cosines(
            remembered, vectors
        )
        affinities[[track.id is not None for track in tracks]] += tuning.CONFIRMED_BONUS
        affinities[_kinds([track.label for track in tracks])[:, None] * kinds < 0] = -np.inf
        return affinities


def warm_up() -> None:
    """Loads or compiles the loops now, so that the first frames are as quick as the rest."""
    tracker = Tracker(Parameters())
    for disparities in practice_frames():
        tracker.update(disparities, OffsetEstimate(0.0, 0.1))


def _kinds(labels: Sequence[str]) -> Integers:
    return np.array([_KINDS.get(label, 0) for label in labels], np.int8)


def _possible_duplicates(boxes_px: Floats, scores: Floats, kinds: Integers) -> Mask:
    """A track that is born of a duplicate takes turns with the real one, which is an identity switch."""
    duplicates = (scores < tuning.DUPLICATE_SCORE) & (kinds != 0)
    if duplicates.any():
        overlap = intersection_over_union(boxes_px[duplicates], boxes_px) > tuning.DUPLICATE_IOU
        is_better = (scores > scores[duplicates, None]) & (kinds == kinds[duplicates, None])
        duplicates[duplicates] = (overlap & is_better).any(axis=1)
    return duplicates
