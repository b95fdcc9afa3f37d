"""Pixels in any of ROS's encodings, as the 8-bit grey and BGR that the stages read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np

from stereo_ranging.conversions.compressed import decompress, stated_size
from stereo_ranging.core.arrays import Image, Integers
from stereo_ranging.core.limits import check_image_size
from stereo_ranging.errors import InputError

_SENSOR_DEPTHS_BITS = (8, 10, 12, 14, 16)
_MAX_OUTLIER_SHARE = 0.002
"""Of an image's pixels: room for stuck ones, and for a row of embedded data in a large image."""
_LAYOUT_BY_CHANNELS = {1: "mono", 3: "bgr", 4: "bgra"}
_CHANNELS = {"rgb": 3, "bgr": 3, "rgba": 4, "bgra": 4, "uyvy": 2, "yuyv": 2}

# ROS names a Bayer pattern by its first two rows, OpenCV by the second row's second and third pixel.
_GREY_AND_BGR_CODES: dict[str, tuple[int, int | None]] = {
    "bgr": (cv2.COLOR_BGR2GRAY, None),
    "rgb": (cv2.COLOR_RGB2GRAY, cv2.COLOR_RGB2BGR),
    "bgra": (cv2.COLOR_BGRA2GRAY, cv2.COLOR_BGRA2BGR),
    "rgba": (cv2.COLOR_RGBA2GRAY, cv2.COLOR_RGBA2BGR),
    "bayer_rggb": (cv2.COLOR_BayerBG2GRAY, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (cv2.COLOR_BayerRG2GRAY, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (cv2.COLOR_BayerGR2GRAY, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (cv2.COLOR_BayerGB2GRAY, cv2.COLOR_BayerGB2BGR),
    "uyvy": (cv2.COLOR_YUV2GRAY_UYVY, None),
    "yuyv": (cv2.COLOR_YUV2GRAY_YUY2, None),
}
_SEMI_PLANAR = ("nv12", "nv21")
_VIDEO_CODEC = re.compile(r"h\.?26[45]|x26[45]|hevc|avc|av1|vp[89]|mpeg|theora")
_LAYOUT_AND_BITS = {
    **{
        f"{layout}{bits}": (layout, bits)
        for layout in ("mono", *_GREY_AND_BGR_CODES)
        for bits in (8, 16)
        if _CHANNELS.get(layout) != 2
    },
    **{f"{bits}uc{n}": (layout, bits) for n, layout in _LAYOUT_BY_CHANNELS.items() for bits in (8, 16)},
    **dict.fromkeys(("yuv422", "uyvy"), ("uyvy", 8)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), ("yuyv", 8)),
}


class Pixels(NamedTuple):
    """An image as it came: 8 or 16 bits, and perhaps a view of its message."""

    values: Integers
    layout: str
    chroma: Image | None = None
    """Beside a plane of brightness: the blue and red differences, at a lower resolution."""

    @property
    def size_px(self) -> tuple[int, int]:
        return self.values.shape[1], self.values.shape[0]

    def grey(self) -> Image:
        if self.layout == "mono":
            return np.ascontiguousarray(self.values)
        return cv2.cvtColor(self.values, _GREY_AND_BGR_CODES[self.layout][0])

    def colour(self) -> Image | None:
        """BGR, or None for a grey camera."""
        if self.layout == "mono":
            return None if self.chroma is None else self._coloured(self.chroma[..., 0], self.chroma[..., 1])
        if self.layout in ("uyvy", "yuyv"):
            chroma = self.values[..., 0 if self.layout == "uyvy" else 1]
            return self._coloured(chroma[:, 0::2], chroma[:, 1::2])
        code = _GREY_AND_BGR_CODES[self.layout][1]
        return np.ascontiguousarray(self.values) if code is None else cv2.cvtColor(self.values, code)

    def halves(self) -> tuple[Pixels, Pixels]:
        """Of two images side by side."""
        middle = self.size_px[0] // 2
        whole = self if self.chroma is None else Pixels(np.asarray(self.colour()), "bgr")
        return (
            Pixels(whole.values[:, :middle], whole.layout),
            Pixels(whole.values[:, middle : 2 * middle], whole.layout),
        )

    def _coloured(self, blue: Image, red: Image) -> Image:
        # OpenCV's own conversion stretches and clips the brightness, which `grey` keeps as it is.
        planes = (cv2.resize(plane, self.size_px, interpolation=cv2.INTER_NEAREST) for plane in (red, blue))
        return cv2.cvtColor(cv2.merge([self.grey(), *planes]), cv2.COLOR_YCrCb2BGR)


class BitDepth:
    """Brings 16-bit pixels to 8. One depth serves both cameras and only grows, so nothing flickers."""

    def __init__(self, fixed_bits: int = 0) -> None:
        self._is_fixed = fixed_bits > 0
        self.bits = max(fixed_bits, _SENSOR_DEPTHS_BITS[0])

    def reduced(self, images: Sequence[Pixels]) -> list[Pixels]:
        deep = [image.values for image in images if image.values.itemsize > 1]
        if not self._is_fixed:
            depths = (bits for bits in _SENSOR_DEPTHS_BITS if bits >= self.bits)
            self.bits = next(bits for bits in depths if all(_fits(values, bits) for values in deep))
        return [self._shifted(image) if image.values.itemsize > 1 else image for image in images]

    def _shifted(self, image: Pixels) -> Pixels:
        return Pixels(cv2.convertScaleAbs(image.values >> (self.bits - 8)), image.layout)


def _fits(values: Integers, bits: int) -> bool:
    """But for a few stray pixels, which are clipped."""
    if bits == _SENSOR_DEPTHS_BITS[-1]:
        return True
    return bool(np.count_nonzero(values >= 1 << bits) <= _MAX_OUTLIER_SHARE * values.size)


def pixels_from_file_data(data: bytes, colour: bool = True) -> Pixels:
    values = decompress(data, colour)
    return Pixels(values, _LAYOUT_BY_CHANNELS[1 if values.ndim == 2 else values.shape[2]])


def pixels_from_message(message: Any, colour: bool = True) -> Pixels:
    """From a `sensor_msgs` Image or CompressedImage. Without `colour`, it may come as grey."""
    if hasattr(message, "format"):
        return _from_compressed(message, colour)
    check_image_size(message.width, message.height)
    encoding = message.encoding.strip().lower()
    if encoding in _SEMI_PLANAR:
        return _semi_planar(message, encoding)
    known = _LAYOUT_AND_BITS.get(encoding)
    return _view(message, *known) if known else _through_cv_bridge(message)


def _from_compressed(message: Any, colour: bool) -> Pixels:
    """`format` reads as "bayer_rggb8; png compressed ", or "rgb8; jpeg compressed bgr8", or just "jpeg"."""
    described = message.format.lower()
    if _VIDEO_CODEC.search(described):
        raise InputError(
            f"its format {message.format!r} is a video stream; decode it to images first, as with "
            "`image_transport republish` or your driver's decoder, or record JPEG or PNG"
        )
    # What follows "compressed" is what the file holds: as mono8 or mono16, it is a mosaic no longer.
    mosaic = re.match(r"bayer_(rggb|bggr|gbrg|grbg)(?!.*compressed\s+mono)", described)
    pixels = pixels_from_file_data(bytes(message.data), colour or bool(mosaic))
    return Pixels(pixels.values, mosaic[0]) if mosaic and pixels.layout == "mono" else pixels


def _semi_planar(message: Any, encoding: str) -> Pixels:
    """Rows of brightness, then half as many of colour. Some drivers count those in `height`, too."""
    data, step = np.frombuffer(message.data, np.uint8), message.step or message.width
    rows = message.height
    if len(data) == step * rows and rows % 3 == 0:
        rows = rows // 3 * 2
    if step < message.width or len(data) < step * (rows + rows // 2):
        raise InputError(
            f"it holds {len(data)} bytes in steps of {step}, too few for {message.width}x{rows} {encoding}"
        )
    planes = data[: step * (rows + rows // 2)].reshape(-1, step)
    chroma = planes[rows:, : message.width // 2 * 2].reshape(rows // 2, -1, 2)
    return Pixels(planes[:rows, : message.width], "mono", chroma if encoding == "nv12" else chroma[..., ::-1])


def size_of_message(message: Any) -> tuple[int, int]:
    """Width and height, without decoding."""
    return stated_size(bytes(message.data)) if hasattr(message, "format") else (message.width, message.height)


def _view(message: Any, layout: str, bits: int) -> Pixels:
    channels = _CHANNELS.get(layout, 1)
    sample = np.dtype(f"{'>' if message.is_bigendian else '<'}u{bits // 8}")
    row_bytes = message.width * channels * sample.itemsize
    step = message.step or row_bytes
    data = np.frombuffer(message.data, np.uint8)
    described = f"{message.width}x{message.height} {message.encoding}"
    if step < row_bytes:
        raise InputError(f"its step is {step} bytes, but a row of {described} takes {row_bytes}")
    if len(data) < step * (message.height - 1) + row_bytes:
        raise InputError(f"it holds {len(data)} bytes, but {described} takes {step * message.height}")
    shape = (message.height, message.width, channels)
    values: Integers = np.ndarray(shape, sample, data, 0, (step, channels * sample.itemsize, sample.itemsize))
    if bits > 8:
        values = np.require(values, np.uint16, ["C", "A"])
    return Pixels(values[..., 0] if channels == 1 else values, layout)


def _through_cv_bridge(message: Any) -> Pixels:
    try:
        from cv_bridge import CvBridge

        return Pixels(CvBridge().imgmsg_to_cv2(message, "bgr8"), "bgr")
    except Exception as error:  # It fails in many ways where its NumPy or OpenCV is not ours.
        raise InputError(
            f"its encoding {message.encoding!r} is none of mono, rgb, bgr, Bayer, NV12 and YUV 4:2:2, "
            f"and cv_bridge could not convert it ({type(error).__name__}); publish mono8 or bgr8"
        ) from error
