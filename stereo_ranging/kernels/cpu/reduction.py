"""Whole images at a reduced resolution."""

import cv2
import numpy as np

from stereo_ranging.core.arrays import Image


def reduced(grey: Image, scale: int) -> Image:
    rows, columns = grey.shape[0] // scale, grey.shape[1] // scale
    grey = grey[: rows * scale, : columns * scale]
    if scale == 1:
        return grey.copy()
    if scale == 2 and grey.size:
        return cv2.resize(grey, (columns, rows), interpolation=cv2.INTER_AREA)
    # At other scales OpenCV rounds halves to even, and so would differ from the other back ends.
    bands = grey.reshape(rows, scale, columns * scale).sum(axis=1, dtype=np.uint16)
    sums = np.full((rows, columns), scale * scale // 2, np.uint32)
    for column in range(scale):
        sums += bands[:, column::scale]
    return (sums // (scale * scale)).astype(np.uint8)
