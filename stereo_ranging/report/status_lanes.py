"""When the lead had which status. Unlike a thinned sample, this loses no short spell."""

from collections import Counter, defaultdict
from typing import Any

from stereo_ranging.core.planning import Lead, LeadStatus

MAX_CAUSES = 12
MAX_CAUSE_LETTERS = 60


class StatusLanes:
    """A lane for each status, and for each cause of `untrusted`. A slot runs from one sample to the next."""

    def __init__(self) -> None:
        self._frame_counts: Counter[tuple[LeadStatus, str]] = Counter()
        self._slots: dict[tuple[LeadStatus, str], set[int]] = defaultdict(set)
        self._stride = 1

    def add(self, lead: Lead, stride: int) -> None:
        """`stride` is the number of frames from one sample to the next. It may double."""
        if stride > self._stride:
            self._slots.update({lane: {slot // 2 for slot in slots} for lane, slots in self._slots.items()})
            self._stride = stride
        lane = lead.status, lead.cause[:MAX_CAUSE_LETTERS]
        if lane not in self._slots and sum(bool(cause) for _, cause in self._slots) >= MAX_CAUSES:
            lane = lead.status, ""
        self._slots[lane].add(self._frame_counts.total() // stride)
        self._frame_counts[lane] += 1

    def lanes(self) -> list[dict[str, Any]]:
        """Those that occurred, by status, and then the commonest first."""
        return [
            {
                "status": status.value,
                "cause": cause,
                "frames": count,
                "slots": sorted(self._slots[status, cause]),
            }
            for wanted in LeadStatus
            for (status, cause), count in self._frame_counts.most_common()
            if status is wanted
        ]
