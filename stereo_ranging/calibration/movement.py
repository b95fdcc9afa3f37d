"""Tells a knock from a rig that flexes, by the steps of the rig's filter."""

from collections import deque

import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.calibration.rig_filter import OFFSET, ROLL, SCALE, VERTICAL, RigFilter
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.findings import Findings

FLEXES, KNOCKED = "rig flexes", "rig knocked"
_MOVING = [OFFSET, VERTICAL, ROLL, SCALE]


class MovementWatch:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._steps = findings, deque[Floats]()
        self.time_s, self.flex_px, self._uncounted_px = 0.0, 0.0, np.zeros(4)
        self._flexed_s, self._named_s = -np.inf, np.inf

    @property
    def may_move(self) -> bool:
        """A rig counts as stiff only once it has shown that."""
        return self.time_s < max(self._flexed_s + tuning.FLEX_MEMORY_S, tuning.KNOCK_MIN_AGE_S)

    def add(self, rig_filter: RigFilter, shake_px: float) -> bool:
        """Returns whether the rig has moved. `shake_px` is no move of the rig."""
        step_px = rig_filter.steps[_MOVING] * rig_filter.reaches_px[_MOVING] * (1, 1, 0.5, 0.5)
        self._steps.append(np.append(self.time_s, step_px))
        while self._steps[0][0] < self.time_s - tuning.FLEX_WINDOW_S:
            self._steps.popleft()
        times_s, steps_px = np.hsplit(np.array(self._steps), [1])
        least_px = tuning.NAMED_MOVE_PX + shake_px
        if (swing_px := _swing_px(steps_px, is_late=shake_px > 0)) > least_px:
            self.flex_px, self._flexed_s = max(self.flex_px, swing_px), self.time_s
            self._named_s = min(self._named_s, self.time_s + tuning.FLEX_NAMED_AFTER_S)
        swing = f"the right image swings by {self.flex_px:.1f} px or more, so it is measured in every frame"
        self._findings.note(FLEXES, f"{swing}; stiffen the mount" * (self.time_s >= self._named_s))
        # A knock is one step, a second ago or more, beside which the rig has hardly moved.
        sizes_px = abs(steps_px).max(axis=1) * (times_s[:, 0] > tuning.KNOCK_MIN_AGE_S)
        largest, size_px = sizes_px.argmax(), sizes_px.max()
        steps_px[largest] = 0
        others_px = np.ptp(steps_px.cumsum(axis=0), axis=0).max()
        is_alone = others_px < size_px * 2 / 3 and self.time_s > times_s.item(largest) + 1
        is_knock = size_px > least_px and (is_alone or KNOCKED in self._findings.standing)
        moved = f"the right image has moved by {size_px:.1f} px, which is now allowed for"
        self._findings.note(KNOCKED, moved if is_knock and not self.flex_px else "")
        self._uncounted_px += step_px
        if has_moved := bool(abs(self._uncounted_px).max() > tuning.MOVE_PX + shake_px):
            self._uncounted_px[:] = 0
        return has_moved


def _swing_px(steps_px: Floats, is_late: bool) -> float:
    """How far the rig has gone both ways. A knock or a drift goes only one."""
    places_px = np.vstack([np.zeros(4), steps_px]).cumsum(axis=0)
    if is_late and len(steps_px) > 1:  # With a late camera, a jerk of the wheel moves one frame alone.
        places_px = np.median([places_px[:-2], places_px[1:-1], places_px[2:]], axis=0)
    rises_px = [(side - np.minimum.accumulate(side)).max(axis=0) for side in (places_px, -places_px)]
    return np.min(rises_px, axis=0).max().item()
