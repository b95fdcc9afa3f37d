"""A turned rectangle between the two rays that its box spans, seen from above in the optical frame.

An axis is the unit vector of its length, as (right, ahead). A depth is that of its nearest corner.
"""

from math import log

from stereo_ranging.kernels.jit import inlined

Pair = tuple[float, float]


@inlined
def fitted_sides(
    axis: Pair, slopes: Pair, depth_m: float, sides_m: Pair, sigmas_m: Pair, noise_m: float
) -> tuple[Pair, float]:
    """The length and width nearest to `sides_m` that fill the box, and their log-likelihood."""
    (right, ahead), span = axis, slopes[1] - slopes[0]
    per_length = (abs(right - slopes[0] * ahead) + abs(right - slopes[1] * ahead) - span * abs(ahead)) / 2
    per_width = (abs(ahead + slopes[0] * right) + abs(ahead + slopes[1] * right) - span * abs(right)) / 2
    variance_m2 = (per_length * sigmas_m[0]) ** 2 + (per_width * sigmas_m[1]) ** 2 + noise_m**2
    missing_m = span * depth_m - per_length * sides_m[0] - per_width * sides_m[1]
    length_m = max(sides_m[0] + per_length * sigmas_m[0] ** 2 * missing_m / variance_m2, sides_m[0] / 20)
    width_m = max(sides_m[1] + per_width * sigmas_m[1] ** 2 * missing_m / variance_m2, sides_m[1] / 20)
    return (length_m, width_m), student(missing_m**2 / variance_m2) - log(variance_m2) / 2


@inlined
def centre_by_edge(axis: Pair, slope: float, inwards: float, depth_m: float, sides_m: Pair) -> Pair:
    """Where its middle lies if it touches one ray, from the right (`inwards` 1) or from the left (-1)."""
    right, ahead = axis
    middle_m = depth_m + (sides_m[0] * abs(ahead) + sides_m[1] * abs(right)) / 2
    reach_m = (sides_m[0] * abs(right - slope * ahead) + sides_m[1] * abs(ahead + slope * right)) / 2
    return slope * middle_m + inwards * reach_m, middle_m


@inlined
def hit_depth_m(axis: Pair, centre_m: Pair, sides_m: Pair, slope: float) -> float:
    """Where a ray enters it. One that passes by meets a side's prolongation."""
    (right, ahead), depth_m = axis, 0.0
    for x, z, side_m in ((right, ahead, sides_m[0]), (ahead, -right, sides_m[1])):
        rate = x * slope + z
        if abs(rate) > 1e-3:
            depth_m = max(depth_m, (x * centre_m[0] + z * centre_m[1]) / rate - side_m / 2 / abs(rate))
    return depth_m


@inlined
def student(square: float) -> float:
    """The log-likelihood of a squared normalised error, with three degrees of freedom."""
    return -2 * log(1 + square / 3)
