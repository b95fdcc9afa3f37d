"""A short history of an optional input, looked up by stamp."""

from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import Generic, Protocol, TypeVar

from stereo_ranging.core.sensors import NS_PER_S


class Stamped(Protocol):
    @property
    def stamp_ns(self) -> int: ...


Sample = TypeVar("Sample", bound=Stamped)
_stamp_ns_of = attrgetter("stamp_ns")


class TimeBuffer(Generic[Sample]):
    """Keeps the samples near the last one added, so a jump in time, either way, forgets the old ones."""

    def __init__(self, span_s: float = 2.0, capacity: int = 1024) -> None:
        self._span_ns = round(span_s * NS_PER_S)
        self._capacity = capacity
        self._samples: list[Sample] = []

    def add(self, sample: Sample) -> None:
        self._samples.insert(self._after(sample.stamp_ns), sample)
        kept = self.between(sample.stamp_ns - self._span_ns, sample.stamp_ns + self._span_ns)
        self._samples = kept[-self._capacity :]

    @property
    def newest(self) -> Sample | None:
        return self._samples[-1] if self._samples else None

    def between(self, start_ns: int, end_ns: int) -> list[Sample]:
        """Samples from `start_ns` to `end_ns`, both included, oldest first."""
        first = bisect_left(self._samples, start_ns, key=_stamp_ns_of)
        return self._samples[first : self._after(end_ns)]

    def spanning(self, start_ns: int, end_ns: int) -> list[Sample]:
        """Those between the two stamps, and one more on each side, for interpolating."""
        return self._samples[max(self._after(start_ns) - 1, 0) : self._after(end_ns) + 1]

    def nearest(self, stamp_ns: int, tolerance_s: float) -> Sample | None:
        tolerance_ns = round(tolerance_s * NS_PER_S)
        after = self._after(stamp_ns)
        neighbours = self._samples[max(after - 1, 0) : after + 1]
        found = min(neighbours, key=lambda sample: abs(sample.stamp_ns - stamp_ns), default=None)
        return found if found and abs(found.stamp_ns - stamp_ns) <= tolerance_ns else None

    def clear(self) -> None:
        self._samples.clear()

    def _after(self, stamp_ns: int) -> int:
        return bisect_right(self._samples, stamp_ns, key=_stamp_ns_of)
