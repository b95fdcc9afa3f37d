"""Notices a camera whose image stands still while the other's moves."""

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.matching import tuning


class FreezeWatch:
    """Compares each camera with its own last image. A pair that repeats as a whole is a still, and sound."""

    def __init__(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._suspect = ""
        self._suspect_frames = 0

    def fault(self, pair: StereoPair) -> str:
        left, right = _samples(pair.left), _samples(pair.right)
        last, self._last = self._last, (left, right)
        if last is None or last[0].shape != left.shape:
            self._suspect_frames = 0
            return ""
        repeats = np.array_equal(left, last[0]), np.array_equal(right, last[1])
        self._weigh(repeats, (_moved_share(left, last[0]), _moved_share(right, last[1])))
        if self._suspect_frames < tuning.FAULT_CONFIRMING_FRAMES:
            return ""
        return f"the {self._suspect} camera is frozen: only the other image changes; check its driver"

    def _weigh(self, repeats: tuple[bool, bool], moved: tuple[float, float]) -> None:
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


def _samples(image: Image) -> Floats:
    steps = (
        max(image.shape[0] // tuning.FREEZE_SAMPLE_ROWS, 1),
        max(image.shape[1] // tuning.FREEZE_SAMPLE_COLUMNS, 1),
    )
    return image[:: steps[0], :: steps[1]].astype(np.float32)


def _moved_share(samples: Floats, last: Floats) -> float:
    """A change of exposure is no movement."""
    gain = (samples.mean() + 1) / (last.mean() + 1)
    return float(np.mean(np.abs(samples - gain * last) > tuning.FREEZE_MOVED_LEVELS))
