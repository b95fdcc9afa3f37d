"""Our method, plain census matching, SGBM and ByteTrack, on the same frames and the same boxes."""

from dataclasses import replace

from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame, StereoPair
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.evaluation.byte_track import ByteTrack, is_installed
from stereo_ranging.evaluation.group_scores import GroupScores
from stereo_ranging.evaluation.peers import (
    as_calibrated,
    plain_census,
    sgbm_answers,
    sgbm_shifts,
    uncalibrated,
)
from stereo_ranging.evaluation.range_scores import Answer, RangeScores, answers_of
from stereo_ranging.evaluation.tracking_scores import TrackingScores
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline

OURS, PLAIN, SGBM = "ours", "plain census", "SGBM"
"""These three are calibrated. SGBM is given what ours has learnt."""
OURS_UNCALIBRATED, SGBM_UNCALIBRATED = "ours, uncalibrated", "SGBM, uncalibrated"
BYTE_TRACK = "ByteTrack"


class Comparison:
    def __init__(self, parameters: Parameters, first_scored_frame: int = 0) -> None:
        self._first_scored_frame = first_scored_frame
        self._ours = Pipeline(parameters)
        given_boxes = {"detection.boxes": "recorded", "obstacles.add_to_boxes": False}
        self._plain = Pipeline(plain_census(parameters).with_values(given_boxes))
        self._uncalibrated = Pipeline(uncalibrated(parameters).with_values(given_boxes))
        # Stereo outlines what it sees of an object, which a label's box overlaps less.
        min_overlap = 0.3 if parameters.detection.boxes == "stereo" else 0.5
        self.ranges = {
            name: RangeScores(min_overlap)
            for name in (OURS, PLAIN, SGBM, OURS_UNCALIBRATED, SGBM_UNCALIBRATED)
        }
        self.tracking = {name: TrackingScores() for name in (OURS, PLAIN, OURS_UNCALIBRATED)}
        self.frame_groups, self.track_groups = (
            GroupScores(of_tracks, min_overlap) for of_tracks in (False, True)
        )
        self._byte_track = ByteTrack() if is_installed() else None
        if self._byte_track:
            self.tracking[BYTE_TRACK] = TrackingScores()

    def add(self, frame: Frame, truth: tuple[TrueObject, ...] | None) -> None:
        ours = self._ours.step(frame)
        detections = tuple(one.detection for one in ours.scene.objects if not one.detection.is_followed)
        boxed = replace(frame, boxes=detections)
        results = {
            OURS: ours,
            PLAIN: self._plain.step(boxed),
            OURS_UNCALIBRATED: self._uncalibrated.step(boxed),
        }
        followed = self._byte_track.step(detections) if self._byte_track and not frame.unrelated else None
        if truth is None:
            return
        if not frame.unrelated:
            for name, result in results.items():
                self.tracking[name].add(truth, result.scene)
        if followed is not None:
            self.tracking[BYTE_TRACK].add_followed(truth, followed)
        if frame.index >= self._first_scored_frame:
            self.frame_groups.add(truth, ours, frame.pair.rig)
            self.track_groups.add(truth, ours, frame.pair.rig)
            answers = {name: answers_of(result) for name, result in results.items()}
            answers[SGBM], answers[SGBM_UNCALIBRATED] = self._by_sgbm(frame.pair, ours)
            for name, scores in self.ranges.items():
                scores.add(truth, answers[name], frame.pair.rig.focal_baseline_px_m, frame.unrelated)

    def _by_sgbm(self, pair: StereoPair, ours: FrameResult) -> tuple[list[Answer], list[Answer]]:
        """With our calibration, and with none."""
        boxes = [ranged.detection.box for ranged in ours.scene.objects]
        if not boxes:
            return [], []
        span_px, mended = self._ours.parameters.stereo.disparity_range, as_calibrated(pair, ours)
        raw = sgbm_shifts(pair, span_px)
        calibrated = raw if mended is pair else sgbm_shifts(mended, span_px)
        offset_px = ours.disparity_offset.offset_px
        return sgbm_answers(calibrated, pair.rig, boxes, offset_px), sgbm_answers(raw, pair.rig, boxes)
