"""The tracking stage: per-object disparities in, ranged objects and tracks out."""

from math import isfinite

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.geometry import box_areas
from stereo_ranging.core.objects import ObjectDisparities, TrackedScene
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.parameters import Parameters
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.tracking.appearance import AppearanceSpace, blended
from stereo_ranging.tracking.association import Sightings, associate
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.life_cycle import UNCONFIRMED
from stereo_ranging.tracking.prediction import measured_sightings, predicted_sightings
from stereo_ranging.tracking.published_tracks import published_tracks
from stereo_ranging.tracking.tracks import MIN_DEPTH_M, Tracks

ODOMETRY_SPAN_S = 4.0
MAX_FRAME_GAP_S = 1.5
CONFIRMED_BONUS = 0.3
"""Added to IoU, so that a stray box's newborn track does not take over from an established one."""
KINDS = {"car": 1, "van": 1, "truck": 1, "bus": 1, "person": -1}
"""Labels flicker within a kind, but a track of one kind never takes a box of the opposite one."""


class Tracker:
    _tracks: Tracks

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._odometry: TimeBuffer[Odometry] = TimeBuffer(ODOMETRY_SPAN_S)
        self._next_id = 0
        self.reset()

    def reset(self) -> None:
        """Ids go on counting, so that none ever names two objects."""
        self._odometry.clear()
        self._forget_tracks()
        self.has_odometry = False
        """Whether the latest frame had fresh odometry."""
        self._stamp_ns = 0
        self._offset_px = 0.0
        self._optics: tuple[float, ...] = ()

    def add_odometry(self, odometry: Odometry) -> None:
        if all(map(isfinite, vars(odometry).values())):
            self._odometry.add(odometry)

    def update(self, disparities: ObjectDisparities, offset: OffsetEstimate) -> TrackedScene:
        settings, rig = self.parameters.tracking, disparities.rig
        ego = self._advance(disparities.stamp_ns, rig, offset.offset_px)
        if not disparities.objects and not self._tracks:
            return TrackedScene(disparities.stamp_ns, (), ())
        frame = FrameRanger(disparities, offset, self.parameters.ranging)
        stereo = frame.sane_stereo(frame.class_sizes)
        seen, unseen, unseen_boxes_px = self._associate(frame, stereo)

        seen.resize(frame, stereo)
        selection = frame.select(seen.sizes)
        seen.correct(frame, selection, ego, settings.use_scale_speed)
        self._next_id = seen.lives.confirm(seen.is_ranged, self._next_id, settings)

        self._tracks = seen.followed_by(unseen) if unseen else seen
        boxes_px = np.concatenate([frame.outlines.boxes_px, unseen_boxes_px])
        track_ids = [None if number == UNCONFIRMED else number for number in seen.lives.ids.tolist()]
        return TrackedScene(
            disparities.stamp_ns,
            frame.ranged_objects(selection, track_ids),
            published_tracks(self._tracks, boxes_px, rig, ego, offset.sigma_px),
        )

    def _forget_tracks(self) -> None:
        self._tracks = Tracks.born(np.zeros(0, object), np.zeros(0), np.zeros((0, 0)))
        self._appearance = AppearanceSpace()

    def _advance(self, stamp_ns: int, rig: StereoRig, offset_px: float) -> EgoMotion:
        """Brings the tracks to this frame's time and calibration."""
        settings = self.parameters.tracking
        optics = _optics(rig)
        gap_s = (stamp_ns - self._stamp_ns) / NS_PER_S
        if not 0 < gap_s <= max(settings.max_coast_s, MAX_FRAME_GAP_S) or optics != self._optics:
            self._forget_tracks()
            self._stamp_ns = stamp_ns
        ego = EgoMotion.between(self._stamp_ns, stamp_ns, self._odometry, settings.odometry_timeout_s)
        if len(self._tracks) > settings.max_tracks:
            surest_first = np.argsort(-self._tracks.lives.evidence, kind="stable")
            self._tracks = self._tracks.take(surest_first[: settings.max_tracks])
        if self._tracks:
            if offset_px != self._offset_px:
                self._tracks.recalibrate(offset_px - self._offset_px, rig)
            self._tracks.advance(ego, rig, settings)
        self._stamp_ns, self._optics, self._offset_px = stamp_ns, optics, offset_px
        self.has_odometry = ego.is_measured
        return ego

    def _associate(self, frame: FrameRanger, stereo: Depths) -> tuple[Tracks, Tracks | None, Floats]:
        """A track for each detection, in its order; then any that coast, and their predicted boxes."""
        settings, tracks = self.parameters.tracking, self._tracks
        labels = np.array([each.label for each in frame.detections], object)
        scores = np.array([each.score if isfinite(each.score) else 0.0 for each in frame.detections])
        vectors = self._appearance.vectors_of(frame.detections)
        if tracks.appearances.shape[1] != vectors.shape[1]:
            tracks.appearances = np.full((len(tracks), vectors.shape[1]), np.nan)

        predicted, measured = predicted_sightings(tracks, frame.rig), measured_sightings(frame, stereo)
        affinities = self._affinities(tracks, labels, vectors)
        rows, columns = associate(predicted, measured, affinities, frame.rig.fx_px, settings)
        seen = _continued(tracks, rows, columns, labels, scores, vectors)
        seen.lives.note_sighting(labels, scores, stereo.exists)
        seen.appearances = blended(seen.appearances, vectors)
        if len(rows) == len(tracks):
            return seen, None, predicted.boxes_px[:0]

        tracks.lives.note_miss()
        coasting = tracks.lives.are_alive(settings) & _in_view(tracks, predicted, frame.rig)
        coasting[rows] = False
        return seen, tracks.take(coasting.nonzero()[0]), predicted.boxes_px[coasting]

    def _affinities(self, tracks: Tracks, labels: Integers, vectors: Floats) -> Floats:
        affinities = self._appearance.cosines(tracks.appearances, vectors)
        affinities *= self.parameters.tracking.appearance_weight
        affinities += CONFIRMED_BONUS * tracks.lives.confirmed[:, None]
        affinities[_kinds(tracks.lives.labels)[:, None] * _kinds(labels) < 0] = -np.inf
        return affinities


def _optics(rig: StereoRig) -> tuple[float, ...]:
    """All that gives pixels and disparities their meaning."""
    principal_points_px = rig.cx_px, rig.cy_px, rig.cx_right_px
    return rig.width_px, rig.height_px, rig.fx_px, rig.fy_px, *principal_points_px, rig.baseline_m


def _kinds(labels: Integers) -> Integers:
    return np.array([KINDS.get(label, 0) for label in labels], np.int8)


def _continued(
    tracks: Tracks, rows: Integers, columns: Integers, labels: Integers, scores: Floats, vectors: Floats
) -> Tracks:
    """The track of each detection: the one that it continues, or a newborn."""
    places = np.full(len(labels), -1)
    places[columns] = rows
    (new,) = (places < 0).nonzero()
    if len(new):
        places[new] = len(tracks) + np.arange(len(new))
        tracks = tracks.followed_by(Tracks.born(labels[new], scores[new], vectors[new]))
    return tracks if places.tolist() == list(range(len(tracks))) else tracks.take(places)


def _in_view(tracks: Tracks, predicted: Sightings, rig: StereoRig) -> Mask:
    return (box_areas(predicted.boxes_px) > 0) & (tracks.depths_m(rig) > MIN_DEPTH_M)
