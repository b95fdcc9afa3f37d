"""The forms in which networks take an image's pixels."""

from enum import Enum, auto

import numpy as np

from stereo_ranging.core.arrays import Floats, Image

_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class PixelFormat(Enum):
    BGR_TO_255 = auto()
    RGB_TO_1 = auto()
    IMAGENET = auto()
    """RGB from 0 to 1, less ImageNet's mean and over its standard deviation."""


def input_tensor(bgr: Image, pixel_format: PixelFormat, dtype: type, has_channels_last: bool) -> Floats:
    """A batch of one image. A network that takes bytes scales them itself."""
    pixels = bgr if pixel_format is PixelFormat.BGR_TO_255 else bgr[..., ::-1]
    tensor: Floats = np.array(pixels if has_channels_last else pixels.transpose(2, 0, 1), dtype, order="C")
    if pixel_format is not PixelFormat.BGR_TO_255 and dtype is not np.uint8:
        tensor *= np.array(1 / 255, dtype)
        if pixel_format is PixelFormat.IMAGENET:
            shape = (3,) if has_channels_last else (3, 1, 1)
            tensor -= np.array(_IMAGENET_MEAN, dtype).reshape(shape)
            tensor /= np.array(_IMAGENET_DEVIATION, dtype).reshape(shape)
    return tensor[None]
