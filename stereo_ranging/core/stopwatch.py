"""Wall-clock time spent, for reports only."""

from time import perf_counter


class Stopwatch:
    """Adds up the time spent inside each `with` block."""

    def __init__(self) -> None:
        self.ms = 0.0

    def __enter__(self) -> "Stopwatch":
        self._started_s = perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.ms += (perf_counter() - self._started_s) * 1000
