"""Claims a DDS domain on this host, and removes the shared memory that its killed processes leave."""

from __future__ import annotations

import fcntl
import os
import random
import re
import socket
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from stereo_ranging.errors import InputError
from stereo_ranging.ros.runtime.transport import SHARED_MEMORY_FOLDER

# Domains above 101 have ports among Linux's ephemeral ones, and people pick low numbers for themselves.
_DOMAINS = range(20, 102)
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250
_FILE = re.compile(r"(?:sem\.)?(?P<stem>fast(?:dds|rtps)_(?:port(?P<port>\d+)|[0-9a-f]+))(?:_el|_sl|_mutex)?")
_LOCK_SUFFIXES = ("_el", "_sl")
_TRACER_FILES = "lttng-ust-wait-*"
"""The first ROS process on a host makes these as it loads, and none removes them."""


class Domain:
    def __init__(self) -> None:
        self._before = set(_files())
        self._tracer_files_before = set(SHARED_MEMORY_FOLDER.glob(_TRACER_FILES))
        self._made_by: dict[int, set[str]] = defaultdict(set)
        in_use = {_domain_of(name) for name in self._before if _is_locked(name)}
        in_use.add(int(own) if (own := os.environ.get("ROS_DOMAIN_ID", "")).isdecimal() else 0)
        # The claim is a name in the abstract socket space, so it needs no file and ends with this process.
        self._claim = socket.socket(socket.AF_UNIX)
        for self.id in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
            with suppress(OSError):
                if self.id not in in_use:
                    self._claim.bind(f"\0stereo_ranging_domain_{self.id}")
                    return
        self._claim.close()
        raise InputError("every ROS domain on this host is in use; stop some ROS processes")

    def note_files_of(self, pids: Iterable[int]) -> None:
        """A process keeps open the lock of each segment that it has made."""
        for pid in pids:
            with suppress(OSError):
                for descriptor in list(Path(f"/proc/{pid}/fd").iterdir()):
                    with suppress(OSError):
                        if match := _FILE.fullmatch(descriptor.readlink().name):
                            self._made_by[pid].add(match["stem"])

    def forget_files_of(self, pid: int) -> None:
        """For a process that has removed its own: their names are free for others to take."""
        self._made_by.pop(pid, None)

    def release(self) -> None:
        """Removes only what is new since the claim, was made by our processes, and is no longer in use."""
        left_behind = set().union(*self._made_by.values())
        for name in set(_files()) - self._before:
            is_ours = _stem(name) in left_behind or _domain_of(name) == self.id
            if is_ours and not _is_locked(name):
                with suppress(OSError):
                    (SHARED_MEMORY_FOLDER / name).unlink()
        for path in set(SHARED_MEMORY_FOLDER.glob(_TRACER_FILES)) - self._tracer_files_before:
            if not _is_mapped_by_another(path):
                with suppress(OSError):
                    path.unlink()
        self._claim.close()


def _is_mapped_by_another(path: Path) -> bool:
    for maps in Path("/proc").glob("[0-9]*/maps"):
        with suppress(OSError):
            if maps.parent.name != str(os.getpid()) and bytes(path) in maps.read_bytes():
                return True
    return False


def _files() -> list[str]:
    return [path.name for path in SHARED_MEMORY_FOLDER.glob("*fast*") if _FILE.fullmatch(path.name)]


def _stem(name: str) -> str:
    return _FILE.sub(r"\g<stem>", name)


def _domain_of(name: str) -> int | None:
    port = _FILE.sub(r"\g<port>", name)
    return (int(port) - _FIRST_PORT) // _PORTS_PER_DOMAIN if port else None


def _is_locked(name: str) -> bool:
    return any(_is_held(SHARED_MEMORY_FOLDER / (_stem(name) + suffix)) for suffix in _LOCK_SUFFIXES)


def _is_held(lock: Path) -> bool:
    try:
        with lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
