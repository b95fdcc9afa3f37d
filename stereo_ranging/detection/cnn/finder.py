"""Road users in the left image: the network's proposals from several views, merged into one box each."""

import logging
from collections.abc import Iterator

import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers, Mask
from stereo_ranging.core.geometry import Box, intersection_over_union
from stereo_ranging.core.objects import Detection, Keypoint
from stereo_ranging.detection import tuning
from stereo_ranging.detection.cnn.appearance import colour_cells
from stereo_ranging.detection.cnn.layout import Proposals
from stereo_ranging.detection.cnn.network import Network
from stereo_ranging.detection.cnn.session import CPU_PROVIDER
from stereo_ranging.detection.cnn.views import View, plan_fixed_views, plan_views, whole_view
from stereo_ranging.kernels import has_driver
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.detection import DetectionParameters

_MAX_EMPTY_IMAGES = 100
_TOP_EDGE_SHARE = 0.05


class CnnDetector:
    def __init__(self, parameters: Parameters) -> None:
        self._network = Network(parameters)
        self._train_ids = [number for number, label in self._network.labels.items() if label == "train"]
        self._image_count = 0
        self.provider = self._network.provider
        if self.provider == CPU_PROVIDER and parameters.stereo.backend != "cpu" and has_driver():
            logging.getLogger(__name__).warning(
                "the detector runs on the CPU, although there is a GPU: ONNX Runtime lacks its CUDA "
                "provider, or cuDNN; docs/cuda.md says what to install"
            )

    def detect(
        self, image: Image, vanishing_point: tuple[float, float], settings: DetectionParameters
    ) -> list[Detection]:
        """The objects in a BGR or grey image, the surest first."""
        size_px = image.shape[1], image.shape[0]
        views = self._views(size_px, vanishing_point, settings.pixel_budget)
        found = [self._propose(image, view, settings.min_score) for view in views]
        proposals = Proposals(*(np.concatenate(parts) for parts in zip(*found, strict=True)))
        # A house front beside the road is often called a train, and its box would reach into our path.
        is_train = np.isin(proposals.class_ids, self._train_ids)
        proposals = proposals.where(~(is_train & _is_aside_and_cut_at_top(proposals.boxes, size_px)))
        self._warn_if_nothing_is_ever_found()
        groups = overlapping_groups(proposals.boxes, proposals.scores, settings.max_overlap)
        return [self._merged(proposals.where(group), image) for group in groups]

    def _views(
        self, size_px: tuple[int, int], vanishing_point: tuple[float, float], budget: int
    ) -> list[View]:
        fixed_px, layout = self._network.fixed_size, self._network.layout
        if fixed_px:
            return plan_fixed_views(size_px, vanishing_point, budget, fixed_px, layout.is_stretched)
        if layout.max_sides_px:
            return [whole_view(size_px, layout.max_sides_px)]
        return plan_views(size_px, vanishing_point, budget)

    def _warn_if_nothing_is_ever_found(self) -> None:
        """A file does not say which pixels it takes, and the wrong ones look like an empty road."""
        self._image_count += 1
        if self._image_count == _MAX_EMPTY_IMAGES and not self._network.has_given_a_box:
            logging.getLogger(__name__).warning(
                f"the model has found nothing in its first {_MAX_EMPTY_IMAGES} images; if road users were in "
                "view, check its classes and its input against docs/detection.md, and detection.min_score"
            )

    def _propose(self, image: Image, view: View, min_score: float) -> Proposals:
        proposals = self._network.propose(view.pixels_from(image), min_score)
        # A wider view sees the whole of what this one cuts.
        proposals = proposals.where(~view.truncates(proposals.boxes, (image.shape[1], image.shape[0])))
        proposals.keypoints[..., :2] = view.image_points(proposals.keypoints[..., :2])
        return proposals._replace(boxes=view.image_boxes(proposals.boxes))

    def _merged(self, group: Proposals, image: Image) -> Detection:
        """The best proposal, in the group's mean box: that jitters less from frame to frame than any one."""
        box = np.average(group.boxes, axis=0, weights=group.scores.astype(float) ** 2)
        points = zip(self._network.keypoint_names, group.keypoints[0].tolist(), strict=True)
        return Detection(
            Box(*box.tolist()),
            self._network.labels[group.class_ids[0]],
            float(group.scores[0]),
            tuple(Keypoint(name, *values) for name, values in points),
            group.appearances[0].copy() if group.appearances.size else colour_cells(image, box),
        )


def _is_aside_and_cut_at_top(boxes: Floats, size_px: tuple[int, int]) -> Mask:
    """Aside means that its centre lies in an outer third of the image."""
    left, top, right, _ = (boxes / np.tile(size_px, 2)).T
    return (top < _TOP_EDGE_SHARE) & (abs((left + right) / 2 - 1 / 2) > 1 / 6)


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
