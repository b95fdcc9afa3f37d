"""Whole MCAP files and ROS 1 bags, read through their index."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2.storage_mcap import McapReader

from stereo_ranging.recordings.bags.storage import DamagedFileError, Topic


class IndexedFile:
    """Raises DamagedFileError where the index is missing. On bad data, rosbags may raise any exception."""

    def __init__(self, path: Path, is_ros1: bool) -> None:
        self._path = path
        self._is_ros1 = is_ros1
        self._counts: Counter[Topic] = Counter()
        with closing(self._opened()) as reader:
            if not (is_ros1 or any(chunk.message_index_offsets for chunk in reader.chunks)):
                raise DamagedFileError("it has no index")
            for connection in reader.connections:
                self._counts[self._topic(connection)] += connection.msgcount

    def message_counts(self) -> dict[Topic, int]:
        return self._counts

    def messages(self, topics: Collection[str]) -> Iterator[tuple[Topic, bytes]]:
        with closing(self._opened()) as reader:
            wanted = [connection for connection in reader.connections if connection.topic in topics]
            topic_by_id = {connection.id: self._topic(connection) for connection in wanted}
            try:
                for connection, _, data in reader.messages(wanted) if wanted else ():
                    yield topic_by_id[connection.id], data
            except Exception as error:
                raise DamagedFileError(str(error)) from error

    def _opened(self) -> Any:
        reader = Ros1Reader(self._path) if self._is_ros1 else McapReader(self._path)
        try:
            reader.open()
        except Exception as error:
            raise DamagedFileError(str(error)) from error
        return reader

    def _topic(self, connection: Connection) -> Topic:
        definition = connection.msgdef
        text = definition.data if definition.format == MessageDefinitionFormat.MSG else ""
        return Topic(connection.topic, connection.msgtype, text, self._is_ros1)
