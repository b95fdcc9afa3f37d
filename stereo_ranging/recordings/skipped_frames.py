"""What a recording does about frames that it cannot read."""

import logging

from stereo_ranging.errors import InputError

_MAX_FAILURES_AT_THE_START = 25
_MAX_WARNINGS = 10

_log = logging.getLogger(__name__)


class SkippedFrames:
    """Skips and counts bad frames among good ones. A recording with only bad ones is refused, in one line."""

    def __init__(self) -> None:
        self._read_count = 0
        self._skipped_count = 0
        self._unreported: list[tuple[int, str]] = []

    def skip(self, frame_index: int, cause: object) -> None:
        self._skipped_count += 1
        if self._skipped_count <= _MAX_WARNINGS:
            self._unreported.append((frame_index, str(cause)))
        if self._read_count:
            self._report()
        elif self._skipped_count >= _MAX_FAILURES_AT_THE_START:
            self.finish()

    def count_read(self) -> None:
        self._read_count += 1
        self._report()

    def finish(self) -> None:
        if self._skipped_count and not self._read_count:
            raise InputError(self._unreported[0][1])
        if self._skipped_count:
            _log.warning(
                "skipped %d of %d frames", self._skipped_count, self._skipped_count + self._read_count
            )

    def _report(self) -> None:
        for frame_index, cause in self._unreported:
            _log.warning("frame %d is skipped: %s", frame_index, cause)
        self._unreported.clear()
