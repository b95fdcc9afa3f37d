"""ByteTrack, from the optional `trackers` package, as a peer that follows the same boxes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np

from stereo_ranging.core.geometry import Box, box_array
from stereo_ranging.core.objects import Detection
from stereo_ranging.evaluation.tracking_scores import Followed

_RATE_HZ = 10.0
"""Of KITTI and of the simulated scenes. It sets how many frames a lost track is kept."""


def is_installed() -> bool:
    return find_spec("trackers") is not None


class ByteTrack:
    """With the package's defaults, which beat 12 other settings on the real drives. Labels are a vote."""

    def __init__(self) -> None:
        from trackers import ByteTrackTracker

        self._tracker = ByteTrackTracker(frame_rate=_RATE_HZ)
        self._labels: dict[int, Counter[str]] = defaultdict(Counter)

    def step(self, detections: Sequence[Detection]) -> list[Followed]:
        from supervision import Detections

        found = self._tracker.update(
            Detections(
                box_array([each.box for each in detections]),
                confidence=np.array([each.score for each in detections], float),
                class_id=np.arange(len(detections)),
            )
        )
        followed: list[Followed] = []
        if not len(found):
            return followed
        for box, index, number in zip(
            *(np.asarray(each).tolist() for each in (found.xyxy, found.class_id, found.tracker_id)),
            strict=True,
        ):
            if number >= 0:
                self._labels[number][detections[index].label] += 1
                followed.append(Followed(number, self._labels[number].most_common(1)[0][0], Box(*box)))
        return followed
