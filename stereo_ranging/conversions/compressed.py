"""PNG and JPEG data, from a file or a message, as pixels."""

import struct
from contextlib import suppress

import cv2
import numpy as np

from stereo_ranging.core.arrays import Integers
from stereo_ranging.core.limits import check_image_size
from stereo_ranging.errors import InputError

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_END = b"IEND"
_JPEG_SIGNATURE = b"\xff\xd8"
_JPEG_END = b"\xff\xd9"
_JPEG_FILL = 0xFF
_JPEG_FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def decompress(data: bytes, colour: bool = True) -> Integers:
    """Grey, BGR or BGRA pixels of 8 or 16 bits. The stated size is checked before anything is decoded.

    Without `colour`, only a JPEG's brightness is decoded, in half the time.
    """
    if any(size_px := stated_size(data)):
        check_image_size(*size_px)
        _check_is_whole(data)
    is_grey = not colour and data.startswith(_JPEG_SIGNATURE)
    mode = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION if is_grey else cv2.IMREAD_UNCHANGED
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), mode)
    except cv2.error:
        pixels = None
    if pixels is None or pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"its {len(data)} bytes cannot be decoded as a PNG or JPEG image")
    check_image_size(pixels.shape[1], pixels.shape[0])
    return pixels


def stated_size(data: bytes) -> tuple[int, int]:
    """Width and height by the header; zeros where there is no header of PNG or JPEG."""
    with suppress(struct.error):
        if data.startswith(_PNG_SIGNATURE):
            return struct.unpack_from(">II", data, 16)
        if data.startswith(_JPEG_SIGNATURE):
            return struct.unpack_from(">HH", data, _jpeg_frame_at(data) + 5)[::-1]
    return 0, 0


def _jpeg_frame_at(data: bytes) -> int:
    position = len(_JPEG_SIGNATURE)
    while True:
        marker, length = struct.unpack_from(">xBH", data, position)
        if marker in _JPEG_FRAME_MARKERS:
            return position
        position += 1 if marker == _JPEG_FILL else 2 + length


def _check_is_whole(data: bytes) -> None:
    """The decoder would fill the missing rows with grey and call it a picture."""
    if data.startswith(_PNG_SIGNATURE):
        if data.rfind(_PNG_END) < 0:
            raise InputError("the PNG data is cut short")
    elif data.rfind(_JPEG_END, _jpeg_frame_at(data)) < 0:
        raise InputError("the JPEG data is cut short")
