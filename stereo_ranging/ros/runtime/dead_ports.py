"""Keeps a respawned node off its predecessor's ports in Fast DDS's shared memory.

If a process is killed just as it takes a message, its senders never notice. Its successor would make the
port anew while they go on writing to the old one, and would stay deaf.
"""

import fcntl
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from stereo_ranging.ros.runtime.transport import SHARED_MEMORY_FOLDER

_PORT = re.compile(rb"fast(?:dds|rtps)_port\d+$", re.MULTILINE)


@contextmanager
def dead_ports_held() -> Iterator[None]:
    """Fast DDS passes over a port whose lock is held. One that no process maps is safe, and is left to it."""
    with ExitStack() as stack:
        dead = [path for path in SHARED_MEMORY_FOLDER.glob("fast*_port*_el") if not is_held(path)]
        mapped = _mapped_ports() if dead else set()
        for path in dead:
            if path.name.removesuffix("_el") in mapped:
                with suppress(OSError):
                    fcntl.flock(stack.enter_context(path.open()), fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def is_held(lock: Path) -> bool:
    try:
        with lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False


def _mapped_ports() -> set[str]:
    names: set[bytes] = set()
    for maps in Path("/proc").glob("[0-9]*/maps"):
        with suppress(OSError):
            names.update(_PORT.findall(maps.read_bytes()))
    return set(map(bytes.decode, names))
