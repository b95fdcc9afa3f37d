"""Notices a camera whose image stands still while the other's moves."""

import numpy as np

from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.sensors import StereoPair

DOUBTFUL_FRAMES = 3
"""Evidence that is not clear must show in this many frames in a row."""

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 40, 80
_MOVED_LEVELS = 12
_MIN_MOVED_SHARE = 0.03
_STILL_RATIO = 0.05
"""An image stands still when it changes less than this share of what the other does."""


class FreezeWatch:
    """Compares each camera with its own last image. A pair that repeats as a whole is a still, and sound."""

    def __init__(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._suspect = ""
        self._doubts = 0

    def fault(self, pair: StereoPair) -> str:
        left, right = _samples(pair.left), _samples(pair.right)
        last, self._last = self._last, (left, right)
        if last is None or last[0].shape != left.shape:
            self._doubts = 0
            return ""
        repeats = np.array_equal(left, last[0]), np.array_equal(right, last[1])
        self._weigh(repeats, (_moved_share(left, last[0]), _moved_share(right, last[1])))
        if self._doubts < DOUBTFUL_FRAMES:
            return ""
        return f"the {self._suspect} camera is frozen: only the other image changes; check its driver"

    def _weigh(self, repeats: tuple[bool, bool], moved: tuple[float, float]) -> None:
        for side, own, other in (("left", 0, 1), ("right", 1, 0)):
            lags = moved[other] >= _MIN_MOVED_SHARE and moved[own] < _STILL_RATIO * moved[other]
            if lags or (repeats[own] and not repeats[other]):
                earlier = self._doubts if side == self._suspect else 0
                self._suspect = side
                self._doubts = earlier + (DOUBTFUL_FRAMES if repeats[own] and lags else 1)
                return
        self._suspect, self._doubts = "", 0


def _samples(image: Image) -> Floats:
    steps = max(image.shape[0] // _SAMPLE_ROWS, 1), max(image.shape[1] // _SAMPLE_COLUMNS, 1)
    return image[:: steps[0], :: steps[1]].astype(np.float32)


def _moved_share(samples: Floats, last: Floats) -> float:
    """A change of exposure is no movement."""
    gain = (samples.mean() + 1) / (last.mean() + 1)
    return float(np.mean(np.abs(samples - gain * last) > _MOVED_LEVELS))
