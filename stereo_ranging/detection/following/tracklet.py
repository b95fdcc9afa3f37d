"""One object's pixels, followed from image to image. It knows nothing of range."""

from dataclasses import replace
from typing import NamedTuple

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import OBSTACLE_LABEL, Detection, Flow, Keypoint
from stereo_ranging.detection.following import tuning
from stereo_ranging.detection.following.alignment import Alignment
from stereo_ranging.detection.tuning import BOX_MIN_SIDE_PX


class Step(NamedTuple):
    """From one image to the next."""

    box: Box
    """In the first of them."""
    motion: Alignment


class Tracklet:
    def __init__(self, number: int, detection: Detection, velocity_px_s: complex) -> None:
        self.number, self.label, self.box = number, detection.label, detection.box
        self.velocity_px_s = velocity_px_s
        self.steps: list[Step] = []
        self.unseen_s = 0.0
        """Since the detector began to miss it. Zero while its last answer holds this object."""
        self.coasted_s = 0.0
        """Since its pixels were lost."""
        self.confident_boxes = 0.0
        """The sum of its detections' squared scores."""
        self._score, self._keypoints = detection.score, detection.keypoints
        self._detected = detection.box
        self._flow: Flow | None = None
        self._growth_per_s = self._budget_s = 0.0

    @property
    def identity(self) -> int:
        """A box that coasts may show something else, so the tracker must not take it for the same pixels."""
        return self.number + (1 << 62) * bool(self.coasted_s)

    @property
    def is_held(self) -> bool:
        return not self.unseen_s and self.label != OBSTACLE_LABEL

    @property
    def is_alive(self) -> bool:
        return self.unseen_s <= max(self._budget_s, tuning.SILENT_S)

    @property
    def gives_box(self) -> bool:
        """Stereo looks for its own obstacles in every frame, so one that it misses has gone."""
        return self.unseen_s <= self._budget_s and self.label != OBSTACLE_LABEL

    def expected(self, step_s: float) -> tuple[float, float, float]:
        """The shift in x and y, and the scale."""
        scale = 1 / min(max(1 - self._growth_per_s * step_s, 1 / tuning.MAX_SCALE), tuning.MAX_SCALE)
        shift_px = self.velocity_px_s * step_s * scale**2
        return shift_px.real, shift_px.imag, scale

    def follow(self, found: Alignment, step_s: float, image_size_px: tuple[int, int]) -> bool:
        """Returns whether it goes on. While it is held, it coasts briefly over the loss of its pixels."""
        if self.coasted_s or not found.correlation > tuning.MIN_CORRELATION:
            self.coasted_s += step_s
            if not self.is_held or self.coasted_s > tuning.SILENT_S:
                return False
        if not found.correlation > tuning.MIN_CORRELATION:
            x_px, y_px, scale = self.expected(step_s)
            found = found._replace(shift_x_px=x_px, shift_y_px=y_px, scale_x=scale, scale_y=scale)
        self.steps.append(Step(self.box, found))
        self._image_size_px = image_size_px
        whole, self._keypoints = _moved(self.box, self._keypoints, found)
        self.box = box = whole.clipped(*self._image_size_px)
        self._flow = (
            None
            if self.coasted_s
            else Flow(
                step_s,
                found.middle_x_px,
                found.shift_x_px,
                found.scale_y,
                found.shift_x_sigma_px,
                found.scale_y_sigma,
            )
        )
        self.velocity_px_s = complex(found.shift_x_px, found.shift_y_px) / step_s
        self._growth_per_s = (found.scale_y - 1) / step_s
        if self.unseen_s:
            self.unseen_s += step_s
        share = min(box.width / whole.width, box.height / whole.height)
        return share > tuning.MIN_SHARE_IN_VIEW and min(box.width, box.height) >= BOX_MIN_SIDE_PX

    def carry(self, detection: Detection, step_count: int) -> Detection:
        """Moves a detection as these pixels have moved in the last steps."""
        box, keypoints = detection.box, detection.keypoints
        for step in self.steps[-step_count:]:
            box, keypoints = _moved(box, keypoints, step.motion)
        box = self._kept_cut(box.clipped(*self._image_size_px), detection.box)
        is_empty = min(box.width, box.height) < BOX_MIN_SIDE_PX
        return replace(
            detection, box=self.box if is_empty else box, keypoints=keypoints, tracklet=self.identity
        )

    def _kept_cut(self, box: Box, detected: Box) -> Box:
        """A side that the image's edge has cut stays there, as the object may still go on beyond it."""
        width_px, height_px = self._image_size_px
        gaps_px = detected.left, detected.top, width_px - 1 - detected.right, height_px - 1 - detected.bottom
        reaches_px = [
            tuning.CUT_SHARE * side_px + tuning.CUT_PX for side_px in (detected.width, detected.height)
        ] * 2
        sides = zip(box, detected, gaps_px, reaches_px, (min, min, max, max), strict=True)
        return Box(*[outer(now, then) if gap <= reach else now for now, then, gap, reach, outer in sides])

    def miss(self, step_s: float) -> None:
        self.unseen_s = self.unseen_s or step_s

    def take(self, detection: Detection, max_unseen_s: float) -> Detection:
        """Its own box moves only part of the way, so that one bad detection cannot carry it off."""
        weight, flow = detection.score**2, self._flow
        self.confident_boxes += weight
        gain = max(weight / self.confident_boxes, tuning.BOX_GAIN * detection.score) if weight else 1.0
        self.box = Box(*[old + gain * (new - old) for old, new in zip(self.box, detection.box, strict=True)])
        if flow and self.confident_boxes > weight:  # A first box earns nothing, as it may be false.
            left_s = max(self._budget_s - max(self.unseen_s - flow.duration_s, 0.0), 0.0)
            added_s = tuning.FOLLOW_BUDGET_S * max(detection.score - tuning.WEAK_SCORE, 0.0)
            self._budget_s = min(left_s + added_s, max_unseen_s)
        self.label, self._score, self._keypoints = detection.label, detection.score, detection.keypoints
        self._detected = detection.box
        self.unseen_s = 0.0
        return Detection(
            detection.box, self.label, self._score, self._keypoints, detection.appearance, self.identity, flow
        )

    def as_detection(self) -> Detection:
        box = self._kept_cut(self.box, self._detected) if self.is_held else self.box
        return Detection(box, self.label, self._score, self._keypoints, None, self.identity, self._flow, True)


def _moved(box: Box, keypoints: tuple[Keypoint, ...], motion: Alignment) -> tuple[Box, tuple[Keypoint, ...]]:
    if keypoints:
        keypoints = tuple(
            Keypoint(one.name, *motion.moved(one.x_px, one.y_px), one.score) for one in keypoints
        )
    return Box(*motion.moved(box.left, box.top), *motion.moved(box.right, box.bottom)), keypoints
