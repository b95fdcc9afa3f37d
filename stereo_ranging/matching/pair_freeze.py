"""Notices a camera whose image stands still while the other's moves."""

from collections.abc import Sequence

from stereo_ranging.core.arrays import Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.matching import tuning


class FreezeWatch:
    """Compares each camera with its own last image. A pair that repeats as a whole is a still, and sound."""

    def __init__(self) -> None:
        self._last: list[Image] = []
        self._suspect = ""
        self._suspect_frames = 0

    def fault(self, pair: StereoPair) -> str:
        height, width = pair.left.shape
        steps = max(height // tuning.FREEZE_SAMPLE_ROWS, 1), max(width // tuning.FREEZE_SAMPLE_COLUMNS, 1)
        samples = [image[:: steps[0], :: steps[1]].copy() for image in (pair.left, pair.right)]
        last, self._last = self._last, samples
        if not last or last[0].shape != samples[0].shape:
            self._suspect_frames = 0
            return ""
        self._weigh(*zip(*map(_change, samples, last), strict=True))
        if self._suspect_frames < tuning.FAULT_CONFIRMING_FRAMES:
            return ""
        return f"the {self._suspect} camera is frozen: only the other image changes; check its driver"

    def _weigh(self, repeats: Sequence[bool], moved: Sequence[float]) -> None:
        for side, own, other in (("left", 0, 1), ("right", 1, 0)):
            lags = (
                moved[other] >= tuning.FREEZE_MIN_MOVED_SHARE
                and moved[own] < tuning.FREEZE_STILL_RATIO * moved[other]
            )
            if lags or (repeats[own] and not repeats[other]):
                earlier = self._suspect_frames if side == self._suspect else 0
                self._suspect = side
                self._suspect_frames = earlier + (
                    tuning.FAULT_CONFIRMING_FRAMES if repeats[own] and lags else 1
                )
                return
        self._suspect, self._suspect_frames = "", 0


@hot_loop
def _change(samples: Image, last: Image) -> tuple[bool, float]:
    """Whether they are the same, and the share that has moved. A change of exposure is no movement."""
    total, last_total, differing, moved = samples.size, samples.size, 0, 0
    for index in range(samples.size):
        total, last_total = total + samples.flat[index], last_total + last.flat[index]
    for index in range(samples.size):
        differing += samples.flat[index] != last.flat[index]
        moved += abs(samples.flat[index] - total / last_total * last.flat[index]) > tuning.FREEZE_MOVED_LEVELS
    return differing == 0, moved / samples.size
