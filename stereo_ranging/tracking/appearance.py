"""How alike detections and tracks look."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import Detection
from stereo_ranging.tracking import tuning


class AppearanceSpace:
    """A detector's vectors share a large common part, which makes every raw cosine nearly 1.

    So they are compared about their running mean. A row of NaN stands for no vector.
    """

    def __init__(self) -> None:
        self._mean = np.zeros(0)
        self._count = 0

    def vectors_of(self, detections: Sequence[Detection]) -> Floats:
        """Also learns the mean from them. Vectors of a new length start it afresh."""
        given = {row: each.appearance for row, each in enumerate(detections) if each.appearance is not None}
        lengths = [len(vector) for vector in given.values()]
        if lengths and len(self._mean) not in lengths:
            self._mean, self._count = np.zeros(lengths[0]), 0
        vectors = np.full((len(detections), len(self._mean)), np.nan)
        if not given:
            return vectors
        for row, vector in given.items():
            if len(vector) == len(self._mean):
                vectors[row] = vector
        sound = np.isfinite(vectors).all(axis=1)
        vectors[~sound] = np.nan
        self._count = min(self._count, tuning.MEAN_APPEARANCE_MEMORY) + int(np.count_nonzero(sound))
        self._mean += (vectors[sound] - self._mean).sum(axis=0) / max(self._count, 1)
        return vectors

    def cosines(self, first: Floats, second: Floats) -> Floats:
        """(N, M); zero where either has no vector."""
        directions = self._directions(np.concatenate([first, second]))
        return directions[: len(first)] @ directions[len(first) :].T

    def _directions(self, vectors: Floats) -> Floats:
        centred = (vectors - self._mean).astype(np.float32)
        centred[np.isnan(centred)] = 0
        lengths = np.sqrt(np.einsum("ni,ni->n", centred, centred))
        return centred / np.maximum(lengths, 1e-9)[:, None]


def blended(remembered: Floats, seen: Floats) -> Floats:
    if len(remembered) != len(seen):
        return seen
    mixed = remembered + tuning.APPEARANCE_GAIN * (seen - remembered)
    if not np.count_nonzero(np.isnan(mixed)):
        return mixed
    return np.where(np.isnan(remembered), seen, np.where(np.isnan(seen), remembered, mixed))
