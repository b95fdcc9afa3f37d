"""What a detection looks like, as a vector: from the network's feature map, or else from the pixels."""

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image

_CELLS = 4
_SAMPLES_PER_CELL = 4
_MARGIN_SHARE = 0.1


def colour_cells(image: Image, box: Floats) -> Floats:
    """The inside of the box in a few cells of colour, apart from its overall brightness."""
    side = _CELLS * _SAMPLES_PER_CELL
    top_left, bottom_right = np.split(box, 2)
    margin = _MARGIN_SHARE * (bottom_right - top_left)
    corner, size = top_left + margin, bottom_right - top_left - 2 * margin
    from_patch = np.c_[np.diag(size / side), corner + size / side / 2]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    patch = cv2.warpAffine(image, from_patch, (side, side), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    cells = cv2.resize(patch.astype(np.float32), (_CELLS, _CELLS), interpolation=cv2.INTER_AREA).ravel()
    return cells / (cells.mean() + 1)


def sample_bilinearly(features: Floats, positions: Floats) -> Floats:
    """A (channels, rows, columns) map at (N, 2) positions x and y, held to its edge, as (N, channels)."""
    last = np.array(features.shape[:0:-1]) - 1
    positions = positions.clip(0, last)
    low = positions.astype(int)
    (x0, y0), (x1, y1), (across, down) = low.T, np.minimum(low + 1, last).T, (positions - low).T
    upper = features[:, y0, x0] * (1 - across) + features[:, y0, x1] * across
    lower = features[:, y1, x0] * (1 - across) + features[:, y1, x1] * across
    return (upper * (1 - down) + lower * down).T.astype(np.float32)
