"""The view's inner loops, against plain NumPy."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from stereo_ranging.planning.view.upright_scan import _inverse_norms, _multiply_cells, _score
from stereo_ranging.road.patch import FLAT, SHIFTS, Images, level_correlation, patch_of

ROWS, COLUMNS = 4, 36


def random_patch(seed, scale=1, column=200):
    left, right = np.random.default_rng(seed).integers(256, size=(2, 40, 400), dtype=np.uint8)
    images = Images(left, right, 0.3, 3.0, 0.25)
    return images, patch_of(images, scale, (column, 30), 2, ROWS, COLUMNS)


def naive_gradients(image, row_px, column, scale, count):
    """Zero wherever the filter would reach beyond the image."""
    line = map_coordinates(image.astype(float), [np.full(400, row_px), np.arange(400)], order=1)
    padded = np.pad(line, 400, constant_values=np.nan)[400 + column - 2 * scale :]
    means = padded[: (count + 4) * scale].reshape(-1, scale).mean(axis=1)
    return np.nan_to_num(np.correlate(means, [-1, -2, 0, 2, 1]))


def naive_correlation(left, right):
    floor = FLAT * left.size
    return (left * right).sum() / np.sqrt(((left**2).sum() + floor) * ((right**2).sum() + floor))


@pytest.mark.parametrize("column", [0, 21, 200, 380])
@pytest.mark.parametrize("scale", [1, 2])
def test_a_patch_holds_the_gradients_of_both_images_up_to_their_edges(scale, column):
    images, patch = random_patch(column, scale, column)
    for row in range(ROWS):
        row_px, right_column = 30.5 - 2 * row, column - 3 - SHIFTS * scale
        assert patch.left[row] == pytest.approx(
            naive_gradients(images.left, row_px, column, scale, COLUMNS), abs=1e-3
        )
        right = naive_gradients(images.right, row_px + 0.25, right_column, scale, COLUMNS + SHIFTS)
        assert patch.right[row] == pytest.approx(right, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_level_surface_is_matched_at_a_shift_for_each_row(seed):
    (_, patch), (first, last), cap = random_patch(seed), np.random.default_rng(seed).uniform(2, 28, 2), 150.0
    columns = np.arange(5, 30) + SHIFTS - np.linspace(first, last, ROWS)[:, None] - 0.4
    right = map_coordinates(patch.right, np.broadcast_arrays(np.arange(ROWS)[:, None], columns), order=1)
    expected = naive_correlation(patch.left[:, 5:30].clip(-cap, cap), right.clip(-cap, cap))
    assert level_correlation(patch, (0, ROWS), (5, 30), (first, last), 0.4, cap) == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize("cell", range(5))
def test_an_upright_window_is_matched_at_every_shift(cell):
    _, patch = random_patch(cell)
    crosses, scores = np.empty((2, COLUMNS // 6, SHIFTS), "f4"), np.empty(SHIFTS, "f4")
    weights, column = np.empty((3, COLUMNS + SHIFTS), "f4"), 6 * cell
    for half, gradients in enumerate((patch.left, patch.right)):
        _multiply_cells(patch, 2 * half, crosses[half])
        _inverse_norms(gradients, 0, weights[2], weights[half])
    _score(*crosses, cell, weights[0, column], weights[1, column + 1 :], (0, SHIFTS), scores)
    starts = column + SHIFTS - np.arange(SHIFTS)[::-1]
    expected = [
        naive_correlation(patch.left[:, column : column + 12], patch.right[:, at : at + 12]) for at in starts
    ]
    assert scores == pytest.approx(expected, abs=1e-4)
