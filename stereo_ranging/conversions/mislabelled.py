"""Images whose pixels show another encoding than their label says. Read as labelled, little would match."""

import cv2
import numpy as np

from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.core.arrays import Integers

_SAMPLED_ROWS = 16
_RUN_PX = 32
_MIN_CHROMA_DETAIL_RATIO = 2.0
_MIN_COHERENCE, _MIN_COHERENT_SHARE = 0.7, 0.2
_OTHER_ORDER = {"uyvy": "yuyv", "yuyv": "uyvy"}


def mislabelling(pixels: Pixels) -> str:
    """What is wrong with the label, and the mend; empty where the pixels fit it."""
    if pixels.layout in _OTHER_ORDER and _has_detail_in_chroma(pixels):
        return (
            f"the images are labelled {pixels.layout.upper()} but have the other byte order, in which almost "
            f"nothing would match, so they are read as {_OTHER_ORDER[pixels.layout].upper()}; have the "
            "driver name UYVY as yuv422, and YUYV as yuv422_yuy2"
        )
    if pixels.layout == "mono" and _is_mosaic(pixels.values):
        return (
            "the images are labelled grey but hold a Bayer mosaic, in which little would match, so it is "
            "smoothed away; have the driver name its pattern, such as bayer_rggb8"
        )
    return ""


def relabelled(pixels: Pixels) -> Pixels:
    """For an image that `mislabelling` has named."""
    if pixels.layout in _OTHER_ORDER:
        return Pixels(pixels.values, _OTHER_ORDER[pixels.layout])
    # Whatever the pattern, this kernel takes half of green and a quarter each of red and blue.
    return Pixels(cv2.GaussianBlur(pixels.grey(), (3, 3), 0), "mono")


def _sampled_rows(values: Integers) -> Integers:
    """An odd step, so that both kinds of a mosaic's rows are among them."""
    return values[:: len(values) // _SAMPLED_ROWS | 1].astype(np.int16)


def _has_detail_in_chroma(pixels: Pixels) -> bool:
    rows = _sampled_rows(pixels.values)
    first, second = abs(rows[:, 2:] - rows[:, :-2]).mean(axis=(0, 1))
    brightness, chroma = (first, second) if pixels.layout == "yuyv" else (second, first)
    return bool(chroma > _MIN_CHROMA_DETAIL_RATIO * brightness + 0.1)


def _is_mosaic(values: Integers) -> bool:
    """Along a mosaic's row every other pixel is the brighter, for long runs. Texture keeps no such step."""
    rows = _sampled_rows(values)
    end = (rows.shape[1] - 1) // _RUN_PX * _RUN_PX
    bends = 2 * rows[:, 1:end:2] - rows[:, 0:end:2] - rows[:, 2 : end + 1 : 2]
    signs = np.sign(bends).reshape(-1, _RUN_PX // 2)
    coherent = abs(signs.sum(axis=1)) > _MIN_COHERENCE * signs.shape[1]
    return bool(np.count_nonzero(coherent) > _MIN_COHERENT_SHARE * len(signs))
