"""What every kind of recording offers."""

from collections.abc import Iterator
from typing import Protocol

from stereo_ranging.core.sensors import Frame
from stereo_ranging.core.truth import TrueObject


class Recording(Protocol):
    @property
    def description(self) -> str:
        """One line: the kind of recording and what was found in it."""

    @property
    def frame_count(self) -> int | None:
        """For a progress bar; None where it is not known beforehand."""

    @property
    def has_boxes(self) -> bool: ...

    def frames(self) -> Iterator[Frame]:
        """Streams the frames. An unreadable one is skipped with a warning, and keeps its index."""

    def truth(self, frame_index: int) -> tuple[TrueObject, ...] | None:
        """None where the recording has no labels."""
