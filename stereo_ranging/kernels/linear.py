"""Small linear systems, for compiled code. Numba's own solver needs LAPACK, which is slow to load."""

from stereo_ranging.core.arrays import Floats
from stereo_ranging.kernels.jit import inlined


@inlined
def solve(equations: Floats, count: int) -> float:
    """Of normal equations, with their right side as the last column. The solution is left there.

    Returns the information on the first unknown alone.
    """
    information = 0.0
    for pivot in range(count - 1, -1, -1):
        information = equations[pivot, pivot]
        for column in range(count + 1):
            equations[pivot, column] /= information
        for row in range(count):
            factor = equations[row, pivot] if row != pivot else 0.0
            for column in range(count + 1):
                equations[row, column] -= factor * equations[pivot, column]
    return information
