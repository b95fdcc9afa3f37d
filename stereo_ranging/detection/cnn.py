"""Road users in the left image: the network's proposals from several views, merged into one box each."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers
from stereo_ranging.core.geometry import Box, intersection_over_union
from stereo_ranging.core.objects import Detection
from stereo_ranging.detection import tuning
from stereo_ranging.detection.labels import COCO_ROAD_USERS
from stereo_ranging.detection.views import View, plan_views
from stereo_ranging.detection.yolox import Proposals, Yolox
from stereo_ranging.parameters.detection import DetectionParameters


class CnnDetector:
    def __init__(self, settings: DetectionParameters, allow_gpu: bool) -> None:
        self._network = Yolox(Path(settings.model), settings.threads, allow_gpu)

    def detect(
        self, image: Image, vanishing_point: tuple[float, float], settings: DetectionParameters
    ) -> list[Detection]:
        """The objects in a BGR or grey image, the surest first."""
        views = plan_views((image.shape[1], image.shape[0]), vanishing_point, settings.pixel_budget)
        found = [self._propose(image, view, settings.min_score) for view in views]
        proposals = Proposals(*(np.concatenate(parts) for parts in zip(*found, strict=True)))
        groups = overlapping_groups(proposals.boxes, proposals.scores, settings.max_overlap)
        return [_merged(proposals, group) for group in groups]

    def _propose(self, image: Image, view: View, min_score: float) -> Proposals:
        proposals = self._network.propose(view.of(image), min_score)
        # A wider view sees the whole of what this one cuts.
        whole = ~view.cuts(proposals.boxes, (image.shape[1], image.shape[0]))
        proposals = proposals._replace(boxes=view.image_boxes(proposals.boxes))
        return Proposals(*(part[whole] for part in proposals))


def overlapping_groups(boxes: Floats, scores: Floats, max_overlap: float) -> Iterator[Integers]:
    """Greedy suppression: the best box left, then all that it suppresses.

    Classes play no part, or a van would be both a car and a truck.
    """
    remaining = np.argsort(-scores, kind="stable")[: tuning.MAX_PROPOSALS]
    while len(remaining):
        same = intersection_over_union(boxes[remaining[:1]], boxes[remaining])[0] > max_overlap
        same[0] = True
        yield remaining[same]
        remaining = remaining[~same]


def _merged(proposals: Proposals, group: Integers) -> Detection:
    """The group's best proposal, in their mean box: that jitters less from frame to frame than any one."""
    best = group[0]
    box = np.average(proposals.boxes[group], axis=0, weights=proposals.scores[group] ** 2)
    return Detection(
        Box(*box.tolist()),
        COCO_ROAD_USERS[proposals.class_ids[best]],
        float(proposals.scores[best]),
        appearance=proposals.appearances[best].copy(),
    )
