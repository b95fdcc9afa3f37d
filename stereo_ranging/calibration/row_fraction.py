"""The vertical offset to a fraction of a pixel, by aligning patches around matched corners."""

import cv2
import numpy as np

from stereo_ranging.calibration import tuning
from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.matching.pair_corners import CornerMatches


def aligned_row_shifts(pair: StereoPair, matches: CornerMatches) -> Floats:
    """`y_right - y_left` at each corner whose patch aligns well.

    Disparity may slope across a patch, as it does on the road; the cameras may differ in gain and offset.
    """
    if not len(matches.points):
        return np.empty(0)
    down, across = np.mgrid[
        -tuning.PATCH_RADIUS : tuning.PATCH_RADIUS + 1, -tuning.PATCH_RADIUS : tuning.PATCH_RADIUS + 1
    ]
    columns, rows = np.rint(matches.points).T[:, :, None, None] + np.array([across, down])[:, None]
    own = _patches(pair.left, columns, rows)
    own_slopes = np.array(np.gradient(own, axis=(1, 2)))
    zeros = np.zeros(len(own))
    warps = np.column_stack([matches.row_shifts, -matches.shifts, zeros, zeros])
    for _ in range(tuning.PATCH_STEPS):
        lift, slide, stretch, shear = warps.T[:, :, None, None]
        other = _patches(pair.right, columns + slide + stretch * across + shear * down, rows + lift)
        slope_y, slope_x = (own_slopes + np.array(np.gradient(other, axis=(1, 2)))) / 2
        terms = np.stack([slope_y, slope_x, slope_x * across, slope_x * down, np.ones_like(own)], axis=1)
        terms, residuals = terms.reshape(len(own), 5, -1), (own - other).reshape(len(own), -1, 1)
        normal = terms @ terms.swapaxes(1, 2) + 1e-6 * np.eye(5)
        warps += np.linalg.solve(normal, terms @ residuals)[:, :4, 0]
    return warps[np.mean(residuals**2, axis=(1, 2)) < tuning.PATCH_MAX_UNEXPLAINED, 0]


def _patches(image: Image, columns: Floats, rows: Floats) -> Floats:
    """(N, side, side) samples, smoothed against noise, each patch with zero mean and unit variance."""
    side = columns.shape[-1]
    maps = [axis.reshape(-1, side).astype(np.float32) for axis in (columns, rows)]
    patches = cv2.remap(image, maps[0], maps[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    padded = np.pad(patches.reshape(-1, side, side).astype(np.float32), ((0, 0), (1, 1), (1, 1)), mode="edge")
    smooth = cv2.GaussianBlur(padded.reshape(-1, side + 2), (3, 3), 0).reshape(padded.shape)[:, 1:-1, 1:-1]
    centred = smooth - smooth.mean(axis=(1, 2), keepdims=True)
    return centred / (centred.std(axis=(1, 2), keepdims=True) + 1e-6)
