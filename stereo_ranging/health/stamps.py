"""Does the step between two frames' stamps tell how much time has passed? Every speed rests on that."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from math import hypot, inf
from statistics import median_low
from typing import NamedTuple

from stereo_ranging.core.objects import MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import VisualOdometry
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning
from stereo_ranging.health.votes import is_same_object

_MEND = "have the driver stamp each exposure, from a clock that is slewed and never set"
_REACH_NS = round(tuning.SPAN_REACH_S * NS_PER_S)


class _Step(NamedTuple):
    start_ns: int
    end_ns: int

    @property
    def duration_s(self) -> float:
        return (self.end_ns - self.start_ns) / NS_PER_S

    def may_lie_in(self, span: Odometry) -> bool:
        """`span` is stamped at its middle. No span reaches across a step back."""
        return min(self.start_ns, self.end_ns) - _REACH_NS < span.stamp_ns < self.end_ns + _REACH_NS


class _Travel(NamedTuple):
    """Of one object, along one axis of the camera, from one frame to the next."""

    distance_m: float
    tolerance_m: float


class StampCheck:
    """Dropped frames and a jump of the clock give the same stamps, so the motion in the images decides."""

    def __init__(self) -> None:
        self._frames: deque[ObjectDisparities] = deque(maxlen=3)
        self._steps_s: deque[float] = deque(maxlen=tuning.STEPS_KEPT)
        """Those that were believed."""
        self._period_s = self._last_step_s = self._uneven_step_s = inf
        self._wrong_step: _Step | None = None
        self._unproven_step: _Step | None = None
        self._last_span: Odometry | None = None
        self._sound_s = 0.0
        self.fault = ""
        """It stands for a while after the last wrong step."""

    def is_step_wrong(self, frame: ObjectDisparities) -> bool:
        """Call it once for each frame."""
        self._frames.append(frame)
        if len(self._frames) < 2:
            return False
        step = _Step(self._frames[-2].stamp_ns, frame.stamp_ns)
        step_s = step.duration_s
        is_usual = step_s > 0 and self._last_step_s > 0 and abs(step_s - self._period_s) < tuning.JITTER_S
        cause = "" if is_usual else self._cause(step)
        self._last_step_s = step_s
        if cause:
            # Of two unlike steps, the earlier and longer one may be the wrong one.
            self._note(self._both_steps if 0 < step_s < self._period_s else step, cause)
        elif step_s > 0:
            self._steps_s.append(step_s)
            self._sound_s += step_s
            self.fault = self.fault if self._sound_s < tuning.FINDING_HOLD_S else ""
        else:  # A bag has looped, so its stamps will come again.
            self._wrong_step = self._unproven_step = None
        return bool(cause)

    def is_span_wrong(self, visual: VisualOdometry, readings: TimeBuffer[Odometry]) -> bool:
        """Where no object showed that a long step was wrong, our own speed by the images falls with it."""
        span, earlier, step = visual.twist, self._last_span, self._unproven_step
        self._last_span = span
        if step and earlier and step.may_lie_in(span) and _falls_at_once(earlier, span, readings):
            self._note(step, _jump_text(step.duration_s, self._period_s))
        return self._wrong_step is not None and self._wrong_step.may_lie_in(span)

    @property
    def _both_steps(self) -> _Step:
        return _Step(self._frames[0].stamp_ns, self._frames[-1].stamp_ns)

    def _note(self, step: _Step, cause: str) -> None:
        self._wrong_step, self._unproven_step, self._sound_s = step, None, 0.0
        self.fault = f"{cause}, so speeds are measured afresh; {_MEND}"

    def _cause(self, step: _Step) -> str:
        """Empty for jitter, dropped frames, and a bag that is looped or sought."""
        step_s = step.duration_s
        if step_s == 0 or (self._last_step_s == 0 and step_s > 0):
            return "the images' stamps repeat, with several pairs under one stamp"
        if -tuning.MIN_LOOP_S < step_s < 0:
            return _jump_text(step_s, self._period_s)
        if not self._steps_s:
            return ""
        self._period_s = period_s = median_low(self._steps_s)
        jitter_s = self._jitter_s()
        if step_s > 0 and min(abs(step_s - period_s), abs(step_s - self._last_step_s)) < jitter_s:
            return ""
        earlier_s, self._uneven_step_s = self._uneven_step_s, step_s
        is_undone = (
            min(step_s, earlier_s) < 0 and abs(step_s + earlier_s - 2 * period_s) < period_s + jitter_s
        )
        last_s = self._steps_s[-1] if abs(self._steps_s[-1] - period_s) > jitter_s else period_s
        votes = self._votes_for_stamps(step_s, last_s)
        if is_undone or votes < 0 or (self.fault and step_s > 0 and not votes):
            return _jump_text(step_s, period_s)
        if step_s > period_s and not votes:
            self._unproven_step = step
        elif not votes and len(self._steps_s) == 1:  # Nothing could be held against the first step.
            self._wrong_step = self._both_steps
        return ""

    def _jitter_s(self) -> float:
        if len(self._steps_s) < tuning.MIN_STEPS:
            return 2 * tuning.JITTER_S
        deviation_s = median_low(abs(step_s - self._period_s) for step_s in self._steps_s)
        return max(tuning.JITTER_S, tuning.JITTER_DEVIATIONS * deviation_s)

    def _votes_for_stamps(self, step_s: float, last_s: float) -> int:
        """An object that has moved just as far as in the step before votes against them."""
        if len(self._frames) < 3:
            return 0
        first, second, third = self._frames
        least_m = tuning.MIN_TELLING_RATE_M_S * min(last_s, abs(step_s))
        before, votes = {key: travel for _, key, travel in _travels(first, second)}, 0
        for key, _, now in _travels(second, third):
            last = before.get(key)
            if last and abs(last.distance_m) > max(last.tolerance_m, least_m):
                votes += _vote(last, now, last_s, step_s)
        return votes


def _vote(last: _Travel, now: _Travel, last_s: float, step_s: float) -> int:
    tolerance_m = hypot(last.tolerance_m, now.tolerance_m)
    repeat_miss_m = abs(now.distance_m - last.distance_m)
    if not 0 < step_s < tuning.MAX_PREDICTED_S:  # It could be anywhere, so only an exact repeat tells.
        return -(repeat_miss_m < tolerance_m < abs(last.distance_m)) or int(repeat_miss_m > tolerance_m)
    expected_m = last.distance_m * step_s / last_s
    drift_m = tuning.USUAL_ACCELERATION_M_S2 * step_s * (step_s + last_s) / 2
    if abs(expected_m - last.distance_m) < 2 * tolerance_m + drift_m:
        return 0
    return 1 if abs(now.distance_m - expected_m) < repeat_miss_m else -(repeat_miss_m < tolerance_m)


_Key = tuple[int, str]
"""An object's index in its frame, and an axis."""


def _travels(earlier: ObjectDisparities, later: ObjectDisparities) -> Iterator[tuple[_Key, _Key, _Travel]]:
    """With its key in each frame. By the flow of its pixels, or else by the disparities of like boxes."""
    rig, candidates = later.rig, _ranged(earlier)
    for index, one in _ranged(later):
        detection, disparity_px = one.detection, one.disparity_px
        flow, depth_m = detection.flow, rig.focal_baseline_px_m / disparity_px
        for earlier_index, other in candidates:
            if flow and other.detection.tracklet == detection.tracklet:
                m_per_px = depth_m / rig.fx_px
                travels = {
                    "along": _travel((1 - flow.scale) * depth_m, flow.scale_sigma * depth_m),
                    "across": _travel(flow.shift_px * m_per_px, tuning.SHAKE_RAD * depth_m),
                }
            elif not flow and is_same_object(other.detection.box, detection.box):
                distance_m = depth_m - rig.focal_baseline_px_m / other.disparity_px
                travels = {"along": _travel(distance_m, depth_m * tuning.DISPARITY_NOISE_PX / disparity_px)}
            else:
                continue
            yield from (((earlier_index, axis), (index, axis), travel) for axis, travel in travels.items())
            break


def _travel(distance_m: float, sigma_m: float) -> _Travel:
    return _Travel(distance_m, hypot(tuning.TRAVEL_SIGMAS * sigma_m, tuning.TRAVEL_SPREAD * distance_m))


def _ranged(frame: ObjectDisparities) -> list[tuple[int, ObjectDisparity]]:
    matched = (
        (index, one)
        for index, one in enumerate(frame.objects)
        if one.status is MatchStatus.MATCHED and one.disparity_px > tuning.DISPARITY_NOISE_PX
    )
    return list(islice(matched, tuning.MAX_BOXES_LOOKED_AT))


def _falls_at_once(earlier: Odometry, later: Odometry, readings: TimeBuffer[Odometry]) -> bool:
    """By more than odometry does, or without odometry by more than brakes can."""
    gap_s = (later.stamp_ns - earlier.stamp_ns) / NS_PER_S
    start, end = (readings.nearest(one.stamp_ns, tuning.SPAN_REACH_S) for one in (earlier, later))
    earlier_m_s, later_m_s = abs(earlier.forward_m_s), abs(later.forward_m_s)
    allowed_m_s = tuning.MAX_BRAKING_M_S2 * gap_s
    if start and end:
        spread_m_s = max((1 - 1 / tuning.WRONG_SCALE) * earlier_m_s, tuning.MIN_SPEED_GAP_M_S)
        allowed_m_s = max(abs(start.forward_m_s) - abs(end.forward_m_s), 0) + spread_m_s
    is_moving = later_m_s > tuning.STANDSTILL_SHARE * earlier_m_s
    return gap_s > 0 and is_moving and earlier_m_s - later_m_s > allowed_m_s


def _jump_text(step_s: float, period_s: float) -> str:
    if step_s < 0:
        return f"the images' stamps jump back by {-step_s:.3f} s"
    return f"the images' stamps jump by {step_s:.3f} s after a step of {period_s:.3f} s, with no frame lost"
