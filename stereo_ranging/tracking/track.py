"""One tracked object: its identity, its label, and the evidence for it. Its numbers are a `State`."""

from __future__ import annotations

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import ANIMAL_LABELS, OBSTACLE_LABEL, Detection
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.tracking import tuning


class Track:
    def __init__(self, detection: Detection, appearance: Floats) -> None:
        self.id: int | None = None
        """None until the track is confirmed."""
        self.label, self.score, self.appearance = detection.label, detection.score, appearance
        self.evidence = 0.0
        """Detections raise it and misses lower it."""
        self.age_s = self.unseen_s = self.lost_s = 0.0
        """The second is since the detector boxed it, and the third since it had any box."""
        self.tracklet: int | None = None
        self._label_lead = 0.0
        self._is_held = False
        """Its box comes from the detector's newest answer, perhaps by following."""

    @property
    def is_obstacle(self) -> bool:
        return self.label == OBSTACLE_LABEL

    @property
    def may_stand(self) -> bool:
        """A walker's speed is near the noise, and must not be taken for it."""
        return self.label != "person" and self.label not in ANIMAL_LABELS

    def advance(self, duration_s: float) -> None:
        self.age_s += duration_s
        self.unseen_s += duration_s
        self.lost_s += duration_s

    def note_box(self, detection: Detection, has_stereo: bool, has_new_boxes: bool) -> None:
        """Only the detector's own boxes are evidence. The label is a vote, in which `obstacle` has none."""
        self.tracklet, self.lost_s = detection.tracklet, 0.0
        self._is_held = self._is_held and not has_new_boxes if detection.is_followed else True
        if self._is_held:
            self.unseen_s = 0.0
        if detection.is_followed:
            return
        label, score = detection.label, detection.score
        self.score += tuning.SCORE_GAIN * (score - self.score)
        if label == OBSTACLE_LABEL:
            self.evidence += has_stereo
            return
        weight = min(max(score / tuning.SURE_SCORE, tuning.MIN_EVIDENCE), 1)
        self.evidence += weight
        lead = self._label_lead + (weight if label == self.label else -weight)
        if lead < 0:
            self.label = label
        self._label_lead = min(abs(lead), tuning.MAX_LABEL_LEAD)

    def note_miss(self, has_new_boxes: bool) -> None:
        """A detector may find its object in only some frames, so sure boxes outlast the misses."""
        self._is_held = False
        if self.is_obstacle:
            self.evidence -= 1
        elif has_new_boxes and self.score < tuning.SURE_SCORE:
            self.evidence -= tuning.MISS_COST

    def can_be_confirmed(self, parameters: TrackingParameters) -> bool:
        needed = (
            parameters.obstacle_confirmation_frames if self.is_obstacle else parameters.confirmation_frames
        )
        return self.id is None and self.evidence >= needed

    def may_coast(self, parameters: TrackingParameters) -> bool:
        limit_s = parameters.obstacle_coast_s if self.is_obstacle else parameters.max_coast_s
        if self.id is None:
            limit_s = min(limit_s, tuning.UNCONFIRMED_COAST_S) * (self.evidence >= 0)
        return self.unseen_s <= limit_s
