"""Matrices that were written transposed, as MATLAB prints them. Their zeros show it, except in a rotation."""

import numpy as np

from stereo_ranging.core.arrays import Floats


def is_transposed(matrix: Floats) -> bool:
    """Whether a camera matrix or a pose has in its last row what belongs in its last column."""
    last_row, last_column = matrix[-1, :-1], matrix[:-1, -1]
    return bool(last_row.any() and not last_column.any())


def untransposed(matrix: Floats) -> Floats:
    return matrix.T.copy() if is_transposed(matrix) else matrix


def untransposed_projection(projection: Floats) -> Floats:
    """P may have been written column by column, or built from a transposed K."""
    by_columns = projection.reshape(4, 3).T
    _, fy, _ = projection.diagonal()
    if fy == 0 and by_columns.diagonal().all():
        projection = by_columns
    camera_matrix, translation = projection[:, :3], projection[:, 3]
    return np.column_stack([untransposed(camera_matrix), translation])
