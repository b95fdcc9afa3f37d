"""rosbag2's `.db3` files, whole or cut short."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from stereo_ranging.recordings.bags.storage import DamagedFileError, Topic

SQLITE_MAGIC = b"SQLite format 3\0"


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._topics: dict[int, Topic] = {}
        self._counts: Counter[Topic] = Counter()
        self._is_whole = False
        with suppress(sqlite3.DatabaseError), closing(self._connect()) as database:
            self._read_topics(database)
            # Row by row, so that what lies before any damage is counted.
            for (topic_id,) in database.execute("SELECT topic_id FROM messages NOT INDEXED"):
                if topic_id in self._topics:
                    self._counts[self._topics[topic_id]] += 1
            self._is_whole = self._stated_size() <= path.stat().st_size or self._has_log

    def message_counts(self) -> dict[Topic, int]:
        return self._counts

    def messages(self, topics: Collection[str]) -> Iterator[tuple[Topic, bytes]]:
        ids = ",".join(str(topic_id) for topic_id, topic in self._topics.items() if topic.name in topics)
        # The index of times is spread over the whole file, so a cut one is read in the order of writing.
        order = "timestamp, id" if self._is_whole else "id"
        try:
            with closing(self._connect()) as database:
                rows = database.execute(
                    f"SELECT id, topic_id FROM messages WHERE topic_id IN ({ids}) ORDER BY {order}"
                )
                for row_id, topic_id in rows:
                    (data,) = database.execute("SELECT data FROM messages WHERE id = ?", (row_id,)).fetchone()
                    yield self._topics[topic_id], data if isinstance(data, bytes) else b""
        except sqlite3.DatabaseError as error:
            raise DamagedFileError(str(error)) from error
        if not self._is_whole:
            raise DamagedFileError("its last pages are missing")

    @property
    def _has_log(self) -> bool:
        """A recorder that was killed leaves its newest messages in a write-ahead log."""
        log = self._path.with_name(f"{self._path.name}-wal")
        return log.is_file() and log.stat().st_size > 0

    def _connect(self) -> sqlite3.Connection:
        access = "mode=ro" if self._has_log else "immutable=1"
        database = sqlite3.connect(
            f"{self._path.resolve().as_uri()}?{access}", uri=True, check_same_thread=False
        )
        # Without this, SQLite refuses a file that is shorter than its header says. Nothing is written.
        database.execute("PRAGMA writable_schema = ON")
        return database

    def _stated_size(self) -> int:
        with self._path.open("rb") as file:
            header = file.read(32)
        page_bytes = int.from_bytes(header[16:18], "big")
        return (page_bytes if page_bytes > 1 else 1 << 16) * int.from_bytes(header[28:32], "big")

    def _read_topics(self, database: sqlite3.Connection) -> None:
        definitions = {}
        with suppress(sqlite3.DatabaseError):  # Before Iron, bags hold no definitions.
            query = "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
            definitions = {name: text for name, form, text in database.execute(query) if form == "ros2msg"}
        for topic_id, name, type_name in database.execute("SELECT id, name, type FROM topics"):
            self._topics[topic_id] = Topic(name, type_name, definitions.get(type_name, ""))
