"""Does the step between two frames' stamps tell how much time has passed? Every speed rests on that."""

from collections import deque
from collections.abc import Sequence
from math import inf
from statistics import median_low
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.evidence import NO_STEP, StampStep
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.health import tuning

WRONG_STAMPS = "wrong stamps"


class StampCheck:
    """Dropped frames and a jump of the clock give the same stamps, so the motion in the images decides."""

    def __init__(self) -> None:
        self._images: deque[Image] = deque(maxlen=3)
        self._steps_s: deque[float] = deque(maxlen=tuning.STEPS_KEPT)
        """Those that were believed."""
        self._last = StampStep(-1, -1)  # A first stamp of zero is no repeat.
        self._last_uneven = self._wrong = NO_STEP
        self._period_s, self._sound_s = inf, 0.0

    def wrong_step(self, pair: StereoPair) -> StampStep:
        """The latest one, for as long as it is to be named. Call it once for each frame."""
        self._images.append(pair.left)
        step = StampStep(self._last.end_ns, pair.stamp_ns)
        if len(self._images) > 1:
            self._judge(step)
        self._last = step
        return self._wrong

    def _judge(self, step: StampStep) -> None:
        step_s = step.duration_s
        if step_s == 0 or (self._last.duration_s == 0 and step_s > 0):
            self._wrong, self._sound_s = StampStep(step.end_ns, step.end_ns), 0.0
        elif -tuning.MIN_LOOP_S < step_s < 0 or (self._is_uneven(step_s) and self._is_jump(step)):
            self._wrong, self._sound_s = step, 0.0
        elif step_s < 0:  # A recording loops, so the same stamps will come again, and may then be right.
            self._wrong = NO_STEP
        else:
            self._steps_s.append(step_s)
            self._sound_s += step_s
            if self._sound_s > tuning.FINDING_HOLD_S:
                self._wrong = NO_STEP

    def _is_uneven(self, step_s: float) -> bool:
        """Whether it differs from the usual step, and from the last one, by more than jitter."""
        if not self._steps_s or (step_s > 0 and abs(step_s - self._period_s) < tuning.JITTER_S):
            return False
        self._period_s = median_low(self._steps_s)
        deviation_s = median_low(abs(one - self._period_s) for one in self._steps_s)
        least_s = tuning.JITTER_S * (1 if len(self._steps_s) >= tuning.MIN_STEPS else 2)
        nearest_s = min(abs(step_s - self._period_s), abs(step_s - self._last.duration_s))
        return step_s < 0 or nearest_s > max(least_s, tuning.JITTER_DEVIATIONS * deviation_s)

    def _is_jump(self, step: StampStep) -> bool:
        """Not dropped frames, and not a bag that is looped or sought."""
        step_s, earlier_s = step.duration_s, self._last_uneven.duration_s
        self._last_uneven = step
        # A stamp that is early or late makes two steps that together last two periods.
        if step_s * earlier_s < 0 and abs(step_s + earlier_s - 2 * self._period_s) < self._period_s:
            return True
        ratio = step_s / self._steps_s[-1]
        is_like_last = 1 / tuning.MIN_STEP_RATIO < ratio < tuning.MIN_STEP_RATIO
        return not is_like_last and _moves_evenly(self._images)


class StampVerdict(NamedTuple):
    fault: str = ""
    is_step_wrong: bool = False
    is_span_wrong: bool = False
    """The images' own motion was measured across the wrong step."""
    is_recent: bool = False


class StampDoubts:
    """Says what a step that `StampCheck` has found wrong spoils, in the frame that is being tracked."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._wrong = findings, NO_STEP

    def judge(self, wrong: StampStep, stamp_ns: int, visual: VisualOdometry | None) -> StampVerdict:
        detail = "" if wrong == NO_STEP else _described(wrong.duration_s)
        self._findings.note(WRONG_STAMPS, detail)
        if not detail:
            return StampVerdict()
        # The tracker may have skipped the very frame that ended the step.
        is_new, self._wrong = wrong != self._wrong or wrong.end_ns == stamp_ns, wrong
        # A span is stamped at its middle, and the step before this one may be the wrong one.
        reach_ns = tuning.SPAN_REACH_S * NS_PER_S
        first_ns, last_ns = min(wrong) - 2 * reach_ns, wrong.end_ns + reach_ns
        return StampVerdict(
            f"{WRONG_STAMPS}: {detail}",
            is_new,
            visual is not None and first_ns < visual.twist.stamp_ns < last_ns,
            0 <= stamp_ns - wrong.end_ns < tuning.START_S * NS_PER_S,
        )


def _described(step_s: float) -> str:
    what = (
        "repeat, with several pairs under one stamp"
        if step_s == 0
        else f"jump, with one {abs(step_s):.3f} s {'after' if step_s > 0 else 'before'} the last"
    )
    return (
        f"the images' stamps {what}, so speeds are measured afresh; have the driver stamp each exposure, "
        "from a clock that is slewed and never set"
    )


def _moves_evenly(images: Sequence[Image]) -> bool:
    """Whether most corners that move go as far from the second image to the third as they came to it."""
    if len({image.shape for image in images}) > 1 or len(images) < 3:
        return False
    first, second, third = map(_reduced, images)
    corners = cv2.goodFeaturesToTrack(second, tuning.FLOW_CORNERS, 0.01, tuning.FLOW_WINDOW_PX)
    if corners is None:
        return False
    # Only across the image, as the body's pitching jerks the rows.
    flow_before_px, flow_after_px = -_shifts_px(second, first, corners), _shifts_px(second, third, corners)
    is_moving = abs(flow_before_px) > tuning.MIN_FLOW_PX
    is_even = is_moving & (
        abs(flow_after_px - flow_before_px) < tuning.EVEN_FLOW_SPREAD * abs(flow_before_px)
    )
    return bool(is_even.sum() >= max(tuning.MIN_EVEN_CORNERS, tuning.EVEN_CORNER_SHARE * is_moving.sum()))


def _reduced(image: Image) -> Image:
    while image.shape[1] > tuning.MAX_FLOW_WIDTH_PX and image.shape[0] > 2 * tuning.FLOW_WINDOW_PX:
        rows, columns = image.shape[0] // 2, image.shape[1] // 2
        image = cv2.resize(image[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA)
    return image


def _shifts_px(start: Image, end: Image, corners: Floats) -> Floats:
    """To the right; NaN for a corner that is lost."""
    window = (tuning.FLOW_WINDOW_PX,) * 2
    found, is_found, _ = cv2.calcOpticalFlowPyrLK(start, end, corners, corners.copy(), winSize=window)
    return np.where(is_found[:, 0], (found - corners)[:, 0, 0], np.nan)
