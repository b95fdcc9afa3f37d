"""What every kind of bag file offers."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["MAX_UNPACKED_BYTES", "BagFile", "DamagedFileError", "Topic", "zstd"]

MAX_UNPACKED_BYTES = 1 << 30
"""Of one chunk or message."""


class DamagedFileError(Exception):
    """The file can be read no further. What was read before stands."""


class Topic(NamedTuple):
    name: str
    type: str
    """As ROS 2 writes it: `sensor_msgs/msg/Image`."""
    definition: str
    """The `.msg` text, where the bag holds it."""
    is_ros1: bool = False


class BagFile(Protocol):
    def message_counts(self) -> dict[Topic, int]: ...

    def messages(self, topics: Collection[str]) -> Iterator[tuple[Topic, bytes]]:
        """The named topics' serialised messages, as they were received. May end in a DamagedFileError."""
