"""Names a pair that stereo cannot trust: swapped, unrectified, or with one camera frozen."""

import numpy as np

from stereo_ranging.arrays import Floats, Image
from stereo_ranging.matching.pair_corners import CornerMatches, match_corners
from stereo_ranging.parameters import Parameters
from stereo_ranging.sensors import NS_PER_S, StereoPair

SWAPPED = "the left and right images are swapped; exchange their topics or folders"
SAME_IMAGE = "the left and right images are the same image; check their topics or folders"
UNRELATED = (
    "the left and right images do not match anywhere: they are not rectified, "
    "or one camera is covered, late or frozen"
)

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 40, 80
_MOVED_LEVELS = 12
_MIN_MOVED_SHARE = 0.03
_STILL_RATIO = 0.05
"""An image stands still when it changes less than this share of what the other does."""
_DOUBTFUL_FRAMES = 3
"""Evidence that is not clear must show in this many frames in a row."""

_ROW_REACH_PX = 24
_WIDE_ROW_REACH = 0.25
"""Of the image's height."""
_MIN_MATCHES = 6
_CLEAR_MATCHES = 10
_MIN_CORNERS_FOR_UNRELATED = 30
_MAX_UNRELATED_SHARE = 0.12
_FAULTY_SHARE = 0.35
_CLEAR_SHARE = 0.45


class PairCheck:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.reset()

    def reset(self) -> None:
        self._stamp_ns: int | None = None
        self._size = (0, 0)
        self._freeze = _FreezeWatch()
        self._sound_at_ns: int | None = None
        self._doubts = 0
        self._geometry_fault = ""

    def fault(self, pair: StereoPair, vertical_offset_px: float) -> str:
        """Why the pair cannot be trusted, with the mend; empty when it can."""
        if not self.parameters.pair_check.enabled:
            return ""
        if pair.left.shape != self._size or (self._stamp_ns is not None and pair.stamp_ns < self._stamp_ns):
            self.reset()
        self._stamp_ns, self._size = pair.stamp_ns, pair.left.shape
        left, right = _samples(pair.left), _samples(pair.right)
        if (
            np.array_equal(left, right)
            and left.std() > _MOVED_LEVELS
            and np.array_equal(pair.left, pair.right)
        ):
            return SAME_IMAGE
        if side := self._freeze.frozen_side(left, right):
            return f"the {side} camera is frozen: only the other image changes; check its driver"
        period_ns = self.parameters.pair_check.period_s * NS_PER_S
        if self._sound_at_ns is None or pair.stamp_ns - self._sound_at_ns >= period_ns:
            self._check_geometry(pair, vertical_offset_px)
        return self._geometry_fault

    def _check_geometry(self, pair: StereoPair, vertical_offset_px: float) -> None:
        fault, is_clear = geometry_fault(pair, vertical_offset_px, self.parameters)
        self._doubts = self._doubts + 1 if fault else 0
        if is_clear or self._doubts >= _DOUBTFUL_FRAMES:
            # The first wording stays, so that a log of changes holds one line for one fault.
            is_same_fault = fault.partition(":")[0] == self._geometry_fault.partition(":")[0]
            self._geometry_fault = self._geometry_fault if is_same_fault else fault
        self._sound_at_ns = None if fault or self._geometry_fault else pair.stamp_ns


def geometry_fault(pair: StereoPair, vertical_offset_px: float, parameters: Parameters) -> tuple[str, bool]:
    """What one pair shows, and whether it shows it clearly. A scene with few corners shows nothing."""
    stereo = parameters.stereo
    reach_px = abs(pair.rig.principal_shift_px) + max(stereo.min_disparity, 0) + stereo.disparity_range
    matches = match_corners(pair, reach_px, _ROW_REACH_PX)
    if _are_unrelated(matches):
        matches = match_corners(pair, reach_px, _WIDE_ROW_REACH * pair.rig.height_px)
        if _are_unrelated(matches):
            return UNRELATED, True
    count = len(matches.shifts)
    if count < _MIN_MATCHES:
        return "", False
    row_errors_px = _row_errors(matches, vertical_offset_px, parameters)
    tolerance_px = max(parameters.pair_check.row_tolerance_px, matches.scale / 2)
    apart_px = np.percentile(np.abs(matches.row_shifts), 80)
    unrectified = (
        f"the images are not rectified: rows differ by {apart_px:.0f} px; "
        "use the rectified topics, or calibrate the cameras again"
    )
    for fault, share in (
        (unrectified, float(np.mean(row_errors_px > tolerance_px))),
        (SWAPPED, _swapped_share(matches, pair.rig.principal_shift_px, parameters)),
    ):
        if share >= _FAULTY_SHARE:
            return fault, count >= _CLEAR_MATCHES and share >= _CLEAR_SHARE
    return "", True


def _are_unrelated(matches: CornerMatches) -> bool:
    return (
        matches.sought >= _MIN_CORNERS_FOR_UNRELATED
        and len(matches.shifts) < _MAX_UNRELATED_SHARE * matches.sought
    )


def _row_errors(matches: CornerMatches, vertical_offset_px: float, parameters: Parameters) -> Floats:
    """What is left of each row shift after the best common offset that the rectification search can reach."""
    reach_px = max(parameters.rectification.max_offset_px, abs(vertical_offset_px))
    return np.abs(matches.row_shifts - np.clip(np.median(matches.row_shifts), -reach_px, reach_px))


def _swapped_share(matches: CornerMatches, principal_shift_px: float, parameters: Parameters) -> float:
    """How many more corners lie beyond infinity than would with the images exchanged, as a share of all."""
    beyond_px = principal_shift_px - parameters.calibration.max_disparity_offset_px - 1
    return float(np.mean(matches.shifts < beyond_px) - np.mean(-matches.shifts < beyond_px))


def _samples(image: Image) -> Floats:
    steps = max(image.shape[0] // _SAMPLE_ROWS, 1), max(image.shape[1] // _SAMPLE_COLUMNS, 1)
    return image[:: steps[0], :: steps[1]].astype(np.float32)


class _FreezeWatch:
    """Compares each camera with its own last image. When neither changes, the last verdict stands."""

    def __init__(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._suspect = ""
        self._doubts = 0

    def frozen_side(self, left: Floats, right: Floats) -> str:
        last, self._last = self._last, (left, right)
        if last is None:
            return ""
        repeats = np.array_equal(left, last[0]), np.array_equal(right, last[1])
        if not all(repeats):
            self._weigh(repeats, (_moved_share(left, last[0]), _moved_share(right, last[1])))
        return self._suspect if self._doubts >= _DOUBTFUL_FRAMES else ""

    def _weigh(self, repeats: tuple[bool, bool], moved: tuple[float, float]) -> None:
        for side, own, other in (("left", 0, 1), ("right", 1, 0)):
            lags = moved[other] >= _MIN_MOVED_SHARE and moved[own] < _STILL_RATIO * moved[other]
            if repeats[own] or lags:
                earlier = self._doubts if side == self._suspect else 0
                self._suspect = side
                self._doubts = earlier + (_DOUBTFUL_FRAMES if repeats[own] and lags else 1)
                return
        self._suspect, self._doubts = "", 0


def _moved_share(samples: Floats, last: Floats) -> float:
    """A change of exposure is no movement."""
    gain = (samples.mean() + 1) / (last.mean() + 1)
    return float(np.mean(np.abs(samples - gain * last) > _MOVED_LEVELS))
