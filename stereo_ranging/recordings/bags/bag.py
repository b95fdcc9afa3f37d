"""A bag's files as one stream of messages. Their contents say all, so metadata.yaml is not needed."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from weakref import finalize

from stereo_ranging.errors import InputError
from stereo_ranging.recordings.bags.indexed import IndexedFile
from stereo_ranging.recordings.bags.scanned import MCAP_MAGIC, ROS1_MAGIC, ScannedFile
from stereo_ranging.recordings.bags.sqlite import SQLITE_MAGIC, SqliteFile
from stereo_ranging.recordings.bags.storage import MAX_UNPACKED_BYTES, BagFile, DamagedFileError, Topic, zstd
from stereo_ranging.recordings.image_files import natural_order

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MAGICS = (MCAP_MAGIC, ROS1_MAGIC, SQLITE_MAGIC, _ZSTD_MAGIC)
_FILE_NAME = re.compile(r"(?P<bag>[^.].*?)(_[-\d]+)*\.(mcap|db3|bag)(\.zstd|\.active)?", re.IGNORECASE)
_COPY_BYTES = 1 << 16

_log = logging.getLogger(__name__)


def bag_files(path: Path) -> list[Path]:
    """The files of the bag at `path`, in order; none where it is no bag."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        is_bag = path.is_file() and (_FILE_NAME.fullmatch(path.name) or _magic(path).startswith(_MAGICS))
        return [path] if is_bag else []
    bag_names = {file: match["bag"] for file in path.iterdir() if (match := _FILE_NAME.fullmatch(file.name))}
    # Compression that was interrupted leaves a file in both forms.
    files = sorted(
        (file for file in bag_names if file.is_file() and file.with_suffix("") not in bag_names),
        key=natural_order,
    )
    if len(set(bag_names.values())) > 1 and not (path / "metadata.yaml").is_file():
        raise InputError(
            f"{path} holds several bags; give one of them: {', '.join(file.name for file in files)}"
        )
    return files


class Bag:
    def __init__(self, paths: list[Path]) -> None:
        self._files = {path: self._open(self._decompressed(path)) for path in paths}
        self.message_counts: Counter[Topic] = Counter()
        for file in filter(None, self._files.values()):
            self.message_counts.update(file.message_counts())
        self.message_counts = +self.message_counts
        if not self.message_counts:
            raise InputError(
                f"{paths[0]} holds no message that can be read: it is empty, damaged, or no ROS bag"
            )

    def messages(self, topics: Collection[str], warn: bool = False) -> Iterator[tuple[Topic, bytes]]:
        """Goes on with the next file where one is damaged."""
        for path, file in self._files.items():
            count = 0
            try:
                if file is None:
                    raise DamagedFileError("it does not begin as a bag does")
                for topic, data in file.messages(topics):
                    yield topic, _unpacked_message(data) if not topic.is_ros1 else data
                    count += 1
            except DamagedFileError as error:
                if warn:
                    _log.warning(
                        "%s is cut short or damaged (%s); read %d messages, up to there", path, error, count
                    )

    @staticmethod
    def _open(path: Path) -> BagFile | None:
        magic = _magic(path)
        if magic.startswith(SQLITE_MAGIC):
            return SqliteFile(path)
        if not magic.startswith((MCAP_MAGIC, ROS1_MAGIC)):
            return None
        is_ros1 = magic.startswith(ROS1_MAGIC)
        try:
            return IndexedFile(path, is_ros1)
        except DamagedFileError:
            return ScannedFile(path, is_ros1)

    def _decompressed(self, path: Path) -> Path:
        """A file compressed as a whole is unpacked to be read. The copy goes when the bag does."""
        if not _magic(path).startswith(_ZSTD_MAGIC):
            return path
        copy = Path(mkdtemp(prefix="stereo_ranging_")) / path.name
        finalize(self, rmtree, copy.parent, ignore_errors=True)
        try:
            with zstd.open(path) as packed, copy.open("wb") as unpacked, suppress(EOFError, zstd.ZstdError):
                while block := packed.read1(_COPY_BYTES):
                    unpacked.write(block)
        except OSError as error:
            raise InputError(
                f"cannot unpack {path} into {copy.parent}: {error.strerror}; TMPDIR chooses the place"
            ) from error
        return copy


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(max(map(len, _MAGICS)))


def _unpacked_message(data: bytes) -> bytes:
    """rosbag2 can compress each message, and no CDR message begins as zstd does."""
    if data[: len(_ZSTD_MAGIC)] == _ZSTD_MAGIC:
        with suppress(zstd.ZstdError):
            return zstd.ZstdDecompressor().decompress(data, MAX_UNPACKED_BYTES)
    return data
