"""Which left image goes with which right one, and why none does."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from statistics import median_low
from typing import Any, Generic, Literal, TypeVar

from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.parameters.inputs import InputParameters

Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")
ZERO_STAMPS = "the {} images' stamps are zero; have the camera's driver fill in header.stamp"

_STAMPS_KEPT = 5
_UNPAIRED_BEFORE_FAULT = 5
_NS_PER_MS = 1e6
_NEGLIGIBLE_GAP_NS = 2_000_000
_GAPS_KEPT = 15
_GAPS_BEFORE_WARNING = 5

Item = TypeVar("Item")


class StampWatch:
    """Watches the stamps of both cameras, and names the cause when pairs stop."""

    def __init__(self, parameters: InputParameters) -> None:
        self._tolerance_ns = (
            round(parameters.sync_tolerance_s * NS_PER_S) if parameters.approximate_sync else 0
        )
        self._stamps_ns: dict[Side, deque[int]] = {side: deque(maxlen=_STAMPS_KEPT) for side in SIDES}
        self._gaps_ns: deque[int] = deque(maxlen=_GAPS_KEPT)
        self.unpaired = dict.fromkeys(SIDES, 0)
        """Images on each side since the last pair."""

    def add_stamp(self, side: Side, stamp_ns: int) -> None:
        self._stamps_ns[side].append(stamp_ns)
        self.unpaired[side] += 1

    def paired(self, gap_ns: int) -> None:
        self.unpaired = dict.fromkeys(SIDES, 0)
        self._gaps_ns.append(abs(gap_ns))

    @property
    def gap_warning(self) -> str:
        """Empty unless the stamps of most recent pairs are far enough apart to matter."""
        if (
            len(self._gaps_ns) < _GAPS_BEFORE_WARNING
            or (gap_ns := median_low(self._gaps_ns)) <= _NEGLIGIBLE_GAP_NS
        ):
            return ""
        return (
            f"left and right are stamped {gap_ns / _NS_PER_MS:.1f} ms apart; if they are exposed so, each "
            "disparity is corrected by its object's motion, but is less sure; trigger the cameras together"
        )

    @property
    def period_ns(self) -> int | None:
        """The time from frame to frame, once either camera has shown it."""
        periods_ns = []
        for stamps in self._stamps_ns.values():
            steps = [later - earlier for earlier, later in pairwise(stamps) if later > earlier]
            periods_ns += [median_low(steps)] if steps else []
        return min(periods_ns, default=None)

    @property
    def max_gap_ns(self) -> int:
        """The tolerance, but under half a period: a fast camera's next frame is no partner for a lost one."""
        period_ns = self.period_ns
        return self._tolerance_ns if period_ns is None else min(self._tolerance_ns, (period_ns - 1) // 2)

    @property
    def fault(self) -> str:
        """Empty while pairs come."""
        return self.diagnosis() if max(self.unpaired.values()) >= _UNPAIRED_BEFORE_FAULT else ""

    def diagnosis(self) -> str:
        """Why the images since the last pair found no partner."""
        for side in SIDES:
            if self._stamps_ns[side] and self._stamps_ns[side][-1] == 0:
                return ZERO_STAMPS.format(side)
        for side in SIDES:
            if not self.unpaired[side]:
                return f"no {side} images come; check that camera and its topic's name"
        gap_ms, allowed_ms = self._gap_ns() / _NS_PER_MS, self.max_gap_ns / _NS_PER_MS
        return (
            f"left and right stamps never come near each other: the gap is {gap_ms:.1f} ms, and "
            f"{allowed_ms:.1f} ms is allowed; trigger the cameras together and stamp them from one clock, "
            "or raise input.sync_tolerance_s"
        )

    def _gap_ns(self) -> int:
        """Between the newest stamps, so that a clock that is whole frames off shows its full error."""
        lefts, rights = (list(self._stamps_ns[side]) for side in SIDES)
        if self.unpaired["left"] == self.unpaired["right"]:
            return abs(lefts[-1] - rights[-1])
        return min(abs(left - right) for left in lefts[-2:] for right in rights[-2:])


class StampPairer(Generic[Item]):
    """Pairs each left image with the nearest right one."""

    def __init__(self, parameters: InputParameters, join: StampJoin[Any, Any], is_live: bool = False) -> None:
        """A live frame cannot wait until the frame rate is known."""
        self.watch, self._join, self._is_live = StampWatch(parameters), join, is_live

    def add(self, side: Side, stamp_ns: int, item: Item) -> list[tuple[Item, Item]]:
        """The pairs that this item completes."""
        self.watch.add_stamp(side, stamp_ns)
        if not stamp_ns:
            return []
        # Until the frame rate is known, only equal stamps are certain to be of one frame.
        max_gap_ns = self.watch.max_gap_ns if self.watch.period_ns or self._is_live else 0
        return self._noted(self._join.add(0 if side == "left" else 1, stamp_ns, (stamp_ns, item), max_gap_ns))

    def flush(self) -> list[tuple[Item, Item]]:
        """The pairs that still wait for the frame rate to be known."""
        return self._noted(self._join.pairs(self.watch.max_gap_ns))

    def _noted(self, pairs: list[tuple[tuple[int, Item], tuple[int, Item]]]) -> list[tuple[Item, Item]]:
        for (left_ns, _), (right_ns, _) in pairs:
            self.watch.paired(right_ns - left_ns)
        return [(left, right) for (_, left), (_, right) in pairs]


def boxes_stamp_fault(boxes_ns: int, images_ns: Iterable[int], watch: StampWatch) -> str:
    """Why boxes find no image. They cannot be of an image that was taken after their stamp."""
    if not boxes_ns:
        return "the boxes' stamps are zero; they must carry their image's stamp"
    gaps_ns = [boxes_ns - image_ns for image_ns in images_ns]
    gap_ns = min((gap_ns for gap_ns in gaps_ns if gap_ns >= 0), default=max(gaps_ns, default=0))
    order = "after" if gap_ns >= 0 else "before"
    found = f"the boxes are stamped {abs(gap_ns) / _NS_PER_MS:.0f} ms {order} the images"
    if watch.max_gap_ns < gap_ns < (watch.period_ns or 0) / 2:
        return (
            f"{found}, as by a detector that stamps on publishing; they must carry their image's stamp, or "
            f"set input.sync_tolerance_s to {min(1.3 * gap_ns, (watch.period_ns or 0) / 2) / NS_PER_S:.3f}"
        )
    return (
        f"{found}; they must carry their image's stamp, as input.sync_tolerance_s cannot bridge over half a "
        "frame period"
    )
