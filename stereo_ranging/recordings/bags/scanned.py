"""MCAP files and ROS 1 bags without an index, as after a power loss: read as far as they go."""

from __future__ import annotations

import bz2
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import suppress
from io import SEEK_END, BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from lz4.frame import LZ4FrameDecompressor

from stereo_ranging.recordings.bags.storage import MAX_UNPACKED_BYTES, DamagedFileError, Topic, zstd

MCAP_MAGIC = b"\x89MCAP0\r\n"
ROS1_MAGIC = b"#ROSBAG V2.0\n"

_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK, _MCAP_DATA_END = 2, 3, 4, 5, 6, 15
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
_UNPACKERS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_BLOCK_BYTES = 1 << 20
_SECTOR_BYTES = 512
_CUT_SHORT = "it ends in the middle of the recording"

_Messages = Iterator[tuple[Topic, bytes]]


class ScannedFile:
    def __init__(self, path: Path, is_ros1: bool) -> None:
        self._path = path
        self._is_ros1 = is_ros1

    def message_counts(self) -> dict[Topic, int]:
        counts: Counter[Topic] = Counter()
        with suppress(DamagedFileError):
            for topic, _ in self._scan():
                counts[topic] += 1
        return counts

    def messages(self, topics: Collection[str]) -> _Messages:
        return (message for message in self._scan() if message[0].name in topics)

    def _scan(self) -> _Messages:
        with self._path.open("rb") as file:
            end = _written_size(file)
            cursor = _Cursor(file, end - file.seek(len(ROS1_MAGIC if self._is_ros1 else MCAP_MAGIC)))
            try:
                if self._is_ros1:
                    yield from _ros1_messages(cursor, {})
                elif (yield from _mcap_messages(cursor, {}, {})):
                    return
            except (KeyError, ValueError, RuntimeError, OSError, zstd.ZstdError) as error:
                raise DamagedFileError(f"the record before byte {file.tell()} is corrupt") from error
        raise DamagedFileError(_CUT_SHORT)


class _Cursor:
    """Reads little-endian fields, and never believes a length that runs past the end."""

    def __init__(self, source: BinaryIO | bytes, file_bytes_left: int = 0) -> None:
        self._stream = BytesIO(source) if isinstance(source, bytes) else source
        self.remaining = len(source) if isinstance(source, bytes) else file_bytes_left

    def up_to(self, size: int) -> bytes:
        data = self._stream.read(min(size, self.remaining, MAX_UNPACKED_BYTES))
        self.remaining -= len(data)
        return data

    def take(self, size: int) -> bytes:
        if size > self.remaining:
            raise DamagedFileError(_CUT_SHORT)
        return self.up_to(size)

    def numbers(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def sized(self) -> bytes:
        return self.take(*self.numbers("I"))

    def text(self) -> str:
        return self.sized().decode()


def _written_size(file: BinaryIO) -> int:
    """A power loss can leave a file's last blocks as zeros, which would pass for the rest of an image."""
    size = end = file.seek(0, SEEK_END)
    while end:
        start = file.seek(max(end - _BLOCK_BYTES, 0))
        end = start + len(file.read(end - start).rstrip(b"\0"))
        if end > start:
            break
    return end if size - end >= _SECTOR_BYTES else size


def _unpacked(data: bytes, compression: str) -> bytes:
    """As much as can be had from what may be only the start of a chunk."""
    if compression in ("", "none"):
        return data
    unpacker, parts, size = _UNPACKERS[compression](), [], 0
    while (
        size < MAX_UNPACKED_BYTES and not unpacker.eof and (part := unpacker.decompress(data, _BLOCK_BYTES))
    ):
        parts.append(part)
        size, data = size + len(part), b""
    return b"".join(parts)


def _mcap_messages(
    cursor: _Cursor, schemas: dict[int, tuple[str, str]], channels: dict[int, Topic]
) -> Generator[tuple[Topic, bytes], None, bool]:
    """Returns whether the data came to its proper end."""
    while cursor.remaining:
        opcode, size = cursor.numbers("BQ")
        if opcode in (_MCAP_DATA_END, _MCAP_FOOTER):
            return True
        if opcode == 0:
            raise DamagedFileError("it holds zeros where a record should be")
        if opcode == _MCAP_CHUNK:
            yield from _mcap_messages(_mcap_chunk(_Cursor(cursor.up_to(size))), schemas, channels)
            continue
        record = _Cursor(cursor.take(size))
        if opcode == _MCAP_SCHEMA:
            (schema_id,) = record.numbers("H")
            name = record.text()
            encoding = record.text()
            text = record.sized()
            schemas[schema_id] = (name, text.decode() if encoding == "ros2msg" else "")
        elif opcode == _MCAP_CHANNEL:
            channel_id, schema_id = record.numbers("HH")
            channels[channel_id] = Topic(record.text(), *schemas.get(schema_id, ("", "")))
        elif opcode == _MCAP_MESSAGE:
            channel_id, *_ = record.numbers("HIQQ")
            yield channels[channel_id], record.take(record.remaining)
    return False


def _mcap_chunk(record: _Cursor) -> _Cursor:
    *_, size, checksum = record.numbers("QQQI")
    compression = record.text()
    data = _unpacked(record.up_to(*record.numbers("Q")), compression)
    if len(data) == size and checksum not in (0, zlib.crc32(data)):
        raise DamagedFileError("a chunk fails its checksum")
    return _Cursor(data)


def _ros1_messages(cursor: _Cursor, connections: dict[bytes, Topic]) -> _Messages:
    while cursor.remaining:
        header = _ros1_fields(cursor.sized())
        if header["op"] == _ROS1_CHUNK:
            # The chunk that was being written has a size of zero, and runs to the end of the file.
            data = cursor.up_to(cursor.numbers("I")[0] or cursor.remaining)
            yield from _ros1_messages(_Cursor(_unpacked(data, header["compression"].decode())), connections)
            continue
        data = cursor.sized()
        if header["op"] == _ROS1_CONNECTION:
            fields = _ros1_fields(data)
            type_name = fields["type"].decode().replace("/", "/msg/")
            definition = fields["message_definition"].decode()
            connections[header["conn"]] = Topic(header["topic"].decode(), type_name, definition, is_ros1=True)
        elif header["op"] == _ROS1_MESSAGE:
            yield connections[header["conn"]], data


def _ros1_fields(data: bytes) -> dict[str, bytes]:
    cursor, fields = _Cursor(data), {}
    while cursor.remaining:
        name, _, value = cursor.sized().partition(b"=")
        fields[name.decode()] = value
    return fields
