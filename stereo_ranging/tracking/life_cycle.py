"""Birth, confirmation, coasting and death, and the label that a track settles on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stereo_ranging.core.arrays import Floats, Integers, Mask
from stereo_ranging.core.objects import OBSTACLE_LABEL
from stereo_ranging.parameters.tracking import TrackingParameters
from stereo_ranging.ranging.columns import clamped
from stereo_ranging.ranging.rows import Rows

UNCONFIRMED = -1
SURE_SCORE = 0.5
MIN_EVIDENCE = 0.4
"""What a detection is worth however low its score, as some detectors give none."""
MISS_PENALTY = 1.0
MAX_LABEL_LEAD = 5.0
SCORE_GAIN = 0.3


@dataclass(eq=False)
class LifeCycles(Rows):
    ids: Integers
    labels: Integers
    """Of Python strings."""
    label_leads: Floats
    """By how much evidence the label is ahead of its rivals."""
    scores: Floats
    evidence: Floats
    age_s: Floats
    unseen_s: Floats
    misses: Floats
    """Frames since the last sighting."""

    @classmethod
    def born(cls, labels: Integers, scores: Floats) -> LifeCycles:
        leads, evidence, age_s, unseen_s, misses = np.zeros((5, len(labels)))
        return cls(
            np.full(len(labels), UNCONFIRMED), labels, leads, scores, evidence, age_s, unseen_s, misses
        )

    @property
    def confirmed(self) -> Mask:
        return self.ids != UNCONFIRMED

    @property
    def is_obstacle(self) -> Mask:
        return self.labels == OBSTACLE_LABEL

    def advance(self, duration_s: float) -> None:
        self.age_s += duration_s
        self.unseen_s += duration_s

    def note_sighting(self, labels: Integers, scores: Floats, has_stereo: Mask) -> None:
        """An obstacle without stereo is no evidence, and any class outranks that label."""
        worth = clamped(scores / SURE_SCORE, MIN_EVIDENCE, 1)
        is_obstacle = labels == OBSTACLE_LABEL
        self.evidence += np.where(is_obstacle, has_stereo, worth)
        self.scores += SCORE_GAIN * (scores - self.scores)
        self.unseen_s[:] = self.misses[:] = 0
        leads = self.label_leads + np.where(labels == self.labels, worth, -worth) * ~is_obstacle
        self.labels = np.where(leads < 0, labels, self.labels)
        self.label_leads = np.minimum(abs(leads), MAX_LABEL_LEAD)

    def note_miss(self) -> None:
        self.evidence -= MISS_PENALTY
        self.misses += 1

    def confirm(self, is_ranged: Mask, next_id: int, parameters: TrackingParameters) -> int:
        """Numbers the tracks that have earned it, and returns the next free id."""
        if all(self.confirmed):
            return next_id
        needed = np.where(
            self.is_obstacle, parameters.obstacle_confirmation_frames, parameters.confirmation_frames
        )
        (rows,) = (~self.confirmed & is_ranged & (self.evidence >= needed)).nonzero()
        self.ids[rows] = next_id + np.arange(len(rows))
        return next_id + len(rows)

    def are_alive(self, parameters: TrackingParameters) -> Mask:
        recent = self.unseen_s <= np.where(
            self.is_obstacle, parameters.obstacle_coast_s, parameters.max_coast_s
        )
        return np.where(self.confirmed, recent, recent & (self.evidence >= 0))
