"""Pairs of images in memory that other processes on this host can read.

The memory is a file without a name, so nothing is left behind however its owner ends.
"""

import fcntl
import mmap
import os
import secrets
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Image

SLOTS = 5
"""A reader has four frames' time before its pair is written over."""
_NO_PAIR = 0


class Place(NamedTuple):
    process_id: int
    descriptor: int
    token: int


class SharedImages:
    """A page that says which pair each slot holds and how far apart its stamps are, and then the slots."""

    def __init__(self, place: Place, memory: mmap.mmap, shape: tuple[int, ...]) -> None:
        self.place, self.shape = place, shape
        self._serials = np.frombuffer(memory, np.uint64, SLOTS)
        self._stamp_gaps_ns = np.frombuffer(memory, np.int64, SLOTS, self._serials.nbytes)
        self._slots = np.frombuffer(memory, np.uint8, offset=mmap.PAGESIZE).reshape(SLOTS, 2, *shape)
        self._serial = _NO_PAIR

    @classmethod
    def create(cls, shape: tuple[int, ...]) -> "SharedImages":
        token = secrets.randbits(63)
        descriptor = os.memfd_create(_name(token), os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
        os.ftruncate(descriptor, _size(shape))
        fcntl.fcntl(descriptor, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
        images = cls(Place(os.getpid(), descriptor, token), mmap.mmap(descriptor, 0), shape)
        weakref.finalize(images, os.close, descriptor)
        return images

    @classmethod
    def open(cls, place: Place, shape: tuple[int, ...]) -> "SharedImages | None":
        """None where it is another host's, another user's, or gone."""
        path = Path(f"/proc/{place.process_id}/fd/{place.descriptor}")
        try:
            if path.readlink().name.split()[0] != f"memfd:{_name(place.token)}":
                return None
            with path.open("rb") as file:
                return cls(place, mmap.mmap(file.fileno(), _size(shape), access=mmap.ACCESS_READ), shape)
        except (OSError, ValueError, IndexError):
            return None

    def write(self, left: Image, right: Image, stamp_gap_ns: int = 0) -> int:
        """Returns the pair's serial number."""
        self._serial += 1
        slot = self._serial % SLOTS
        self._serials[slot] = _NO_PAIR
        self._slots[slot, 0], self._slots[slot, 1] = left, right
        self._stamp_gaps_ns[slot] = stamp_gap_ns
        self._serials[slot] = self._serial
        return self._serial

    def read(self, serial: int) -> tuple[Image, Image]:
        """Views. What was read from them counts only if the slot still `holds` the pair afterwards."""
        return self._slots[serial % SLOTS, 0], self._slots[serial % SLOTS, 1]

    def stamp_gap_ns(self, serial: int) -> int:
        return int(self._stamp_gaps_ns[serial % SLOTS])

    def holds(self, serial: int) -> bool:
        return serial != _NO_PAIR and int(self._serials[serial % SLOTS]) == serial


def _name(token: int) -> str:
    return f"stereo_ranging-{token:x}"


def _size(shape: tuple[int, ...]) -> int:
    return mmap.PAGESIZE + SLOTS * 2 * shape[0] * shape[1]
