"""A turned rectangle between the two rays that its box spans, seen from above in the optical frame.

An axis is the unit vector of its length, as (right, ahead). A depth is that of its nearest corner.
"""

from math import cos, log, pi, sin

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging.closest_point import to_camera, to_vehicle
from stereo_ranging.ranging.outlines import LEFT, RIGHT
from stereo_ranging.ranging.sizes import HEIGHT, LENGTH, WIDTH, Sizes
from stereo_ranging.tracking import tuning

Pair = tuple[float, float]


@hot_loop
def turn_footprints(
    headings: Floats, seen: Sizes, boxes_px: Floats, camera: Pinhole, classes: Sizes, centres_m: Floats
) -> None:
    """Tracking learns each size as it is `seen`, along the optical axis and across it.

    What surely points elsewhere gets the turned footprint that fills the same box. Each result replaces its
    class's size. `headings` has each one's sigma beside it.
    """
    for row in range(len(headings)):
        size_m, spreads, centre_m = classes.size_m[row], classes.spreads[row], centres_m[row]
        length_m, size_m[HEIGHT], height_m = seen.size_m[row, LENGTH], seen.size_m[row, HEIGHT], centre_m[2]
        across_m, down_m, ahead_m = to_camera(camera, centre_m[0], centre_m[1], centre_m[2])
        depth_m, half_m = max(ahead_m - length_m / 2, tuning.MIN_DEPTH_M), seen.size_m[row, WIDTH] / 2
        left_m, right_m = across_m - half_m, across_m + half_m
        if not seen.has_class[row]:
            left_m, right_m = _within_box(left_m, right_m, depth_m, boxes_px[row], camera)
        across_m, sides_m = (left_m + right_m) / 2, (length_m, right_m - left_m)
        axis = optical_axis_of(headings[row, 0], camera)
        if abs(axis[0]) > sin(min(max(headings[row, 1], tuning.MIN_TURN_RAD), pi / 4)):
            slopes = (
                left_m / (depth_m + length_m * (left_m > 0)),
                right_m / (depth_m + length_m * (right_m < 0)),
            )
            usual_m, noise_m = (size_m[LENGTH], size_m[WIDTH]), sides_m[1] * seen.spreads[row, WIDTH]
            sigmas_m = usual_m[0] * spreads[LENGTH], usual_m[1] * spreads[WIDTH]
            sides_m, _ = fitted_sides(axis, slopes, depth_m, usual_m, sigmas_m, noise_m)
            by_left_m, ahead_m = centre_by_edge(axis, slopes[0], 1.0, depth_m, sides_m)
            across_m = (by_left_m + centre_by_edge(axis, slopes[1], -1.0, depth_m, sides_m)[0]) / 2
        size_m[LENGTH], size_m[WIDTH] = sides_m
        to_vehicle(camera, across_m, down_m, ahead_m, centre_m)
        centre_m[2] = height_m


@inlined
def _within_box(left_m: float, right_m: float, depth_m: float, box_px: Floats, camera: Pinhole) -> Pair:
    """What has no class may have no steady shape, so its side toward our axis is held to its latest box."""
    first_m = (box_px[LEFT] - camera.cx_px) / camera.fx_px * depth_m
    last_m = (box_px[RIGHT] - camera.cx_px) / camera.fx_px * depth_m
    least_m = min(right_m - left_m, last_m - first_m) / 2
    if first_m > max(left_m, 0.0):
        return first_m, max(right_m, first_m + least_m)
    if last_m < min(right_m, 0.0):
        return min(left_m, last_m - least_m), last_m
    return left_m, right_m


@inlined
def optical_axis_of(heading_rad: float, camera: Pinhole) -> Pair:
    forward, left, turn = cos(heading_rad), sin(heading_rad), camera.rotation
    return forward * turn[0, 0] + left * turn[1, 0], forward * turn[0, 2] + left * turn[1, 2]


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
    return (length_m, width_m), student_t_log_likelihood(missing_m**2 / variance_m2) - log(variance_m2) / 2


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
def student_t_log_likelihood(square: float) -> float:
    """The log-likelihood of a squared normalised error, with three degrees of freedom."""
    return -2 * log(1 + square / 3)
