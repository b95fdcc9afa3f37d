"""How well a vehicle at each heading would explain one frame's box, disparity profile and keypoints."""

from math import hypot, inf, isnan, nan, pi
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import PROFILE_STRIPS, Detection
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging.depths import DEPTH, sigma_m
from stereo_ranging.ranging.frame_ranger import FrameRanger
from stereo_ranging.ranging.outlines import ACROSS, LEFT, RIGHT, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.footprint import (
    Pair,
    centre_by_edge,
    fitted_sides,
    hit_depth_m,
    optical_axis_of,
    student_t_log_likelihood,
)
from stereo_ranging.tracking.state import States


class _Seen(NamedTuple):
    stereo: Floats
    profiles: Floats
    faces_px: Floats
    """(N, 2): the columns between which keypoints outline a face."""
    offset_px: float


def heading_evidence(frame: FrameRanger, stereo: Floats, classes: Sizes, states: States) -> Floats:
    """(N, HEADING_BINS) log-likelihoods, at even steps over half a turn from each track's first bin.

    A row that shows nothing is zero.
    """
    count = len(frame.detections)
    profiles = np.array(frame.profiles, float)
    faces_px = np.array([_face_columns_px(one) for one in frame.detections], float)
    seen = _Seen(
        stereo, profiles.reshape(count, 3, PROFILE_STRIPS), faces_px.reshape(count, 2), frame.offset_px
    )
    evidence, errors = np.zeros((count, tuning.HEADING_BINS)), np.empty((2, PROFILE_STRIPS))
    _weigh(seen, frame.outlines, classes, frame.rig.pinhole, states, errors, evidence)
    return evidence


def _face_columns_px(detection: Detection) -> Pair:
    columns_px = [point.x_px for point in detection.face_keypoints()] if detection.keypoints else []
    return (min(columns_px), max(columns_px)) if len(columns_px) > 1 else (nan, nan)


@hot_loop
def _weigh(
    seen: _Seen,
    outlines: Outlines,
    classes: Sizes,
    camera: Pinhole,
    states: States,
    errors: Floats,
    evidence: Floats,
) -> None:
    for row in range(len(evidence)):
        depth_m, size_m, spreads = seen.stereo[DEPTH, row], classes.size_m[row], classes.spreads[row]
        cut_left, cut_right = outlines.clipped[row, LEFT], outlines.clipped[row, RIGHT]
        if (
            isnan(depth_m)
            or (states[row].heading_weight and states[row].since_heading_s < tuning.SAMPLE_INTERVAL_S)
            or not classes.has_class[row]
            or size_m[LENGTH] <= size_m[WIDTH]
            or (cut_left and cut_right)
        ):
            continue
        slopes = outlines.slopes[row, LEFT], outlines.slopes[row, RIGHT]
        usual_m = size_m[LENGTH], size_m[WIDTH]
        sigmas_m = usual_m[0] * spreads[LENGTH], usual_m[1] * spreads[WIDTH]
        share = hypot(outlines.span_noise_shares[row, ACROSS], sigma_m(seen.stereo, row) / depth_m)
        noise_m = outlines.spans[row, ACROSS] * depth_m * hypot(share, tuning.FOOTPRINT_SPREAD)
        for step in range(tuning.HEADING_BINS):
            axis = optical_axis_of(states[row].first_bin_rad + step * pi / tuning.HEADING_BINS, camera)
            sides_m, by_box = fitted_sides(axis, slopes, depth_m, usual_m, sigmas_m, noise_m)
            if (cut_left or cut_right) and sides_m[0] < usual_m[0]:
                sides_m, by_box = usual_m, tuning.HIDDEN_LOG_LIKELIHOOD  # The rest of it may be hidden.
            left_m = centre_by_edge(axis, slopes[0], 1.0, depth_m, sides_m)
            right_m = centre_by_edge(axis, slopes[1], -1.0, depth_m, sides_m)
            across_m = right_m[0] if cut_left else left_m[0] if cut_right else (left_m[0] + right_m[0]) / 2
            centre_m = across_m, left_m[1]
            by_profile = _by_profile(
                seen.profiles[row], seen.offset_px, axis, centre_m, sides_m, camera, errors
            )
            by_face = _by_face(seen.faces_px[row], slopes[1] - slopes[0], axis, centre_m, sides_m, camera)
            evidence[row, step] = by_box + by_profile + by_face


@inlined
def _by_profile(
    profile: Floats,
    offset_px: float,
    axis: Pair,
    centre_m: Pair,
    sides_m: Pair,
    camera: Pinhole,
    errors: Floats,
) -> float:
    """Only the profile's shape counts. A real body is rounded, so each strip may lie off its side."""
    count, nearest_m = 0, centre_m[1] - sides_m[1] / 2
    relief_px = tuning.PROFILE_RELIEF_M * camera.focal_baseline_px_m / nearest_m**2
    for strip in range(PROFILE_STRIPS):
        if profile[2, strip] < inf:
            depth_m = hit_depth_m(axis, centre_m, sides_m, (profile[0, strip] - camera.cx_px) / camera.fx_px)
            expected_px = camera.focal_baseline_px_m / max(depth_m, tuning.MIN_DEPTH_M)
            errors[0, count] = profile[1, strip] + offset_px - expected_px
            errors[1, count] = 1 / (profile[2, strip] + relief_px**2 + tuning.PROFILE_FLOOR_PX**2)
            count += 1
    level_px = 0.0
    for _ in range(tuning.PROFILE_LEVEL_STEPS):
        total = total_px = 1e-12
        for strip in range(count):
            weight = errors[1, strip] / (3 + errors[1, strip] * (errors[0, strip] - level_px) ** 2)
            total, total_px = total + weight, total_px + weight * errors[0, strip]
        level_px = total_px / total
    product = 1.0  # One logarithm for all strips.
    for strip in range(count):
        product *= 1 + errors[1, strip] * (errors[0, strip] - level_px) ** 2 / 3
    return student_t_log_likelihood(3 * (product - 1))


@inlined
def _by_face(
    face_px: Floats, span: float, axis: Pair, centre_m: Pair, sides_m: Pair, camera: Pinhole
) -> float:
    """The keypoints outline the nearer end, or the nearer side."""
    if isnan(face_px[0]):
        return 0.0
    least = tuning.KEYPOINT_MAX_SIGMAS**2
    for (x, z), depth_m, breadth_m in (
        (axis, sides_m[0], sides_m[1]),
        ((axis[1], -axis[0]), sides_m[1], sides_m[0]),
    ):
        reach_m = -depth_m / 2 if x * centre_m[0] + z * centre_m[1] > 0 else depth_m / 2
        across_m, ahead_m = centre_m[0] + reach_m * x, centre_m[1] + reach_m * z
        first = (across_m + z * breadth_m / 2) / (ahead_m - x * breadth_m / 2)
        second = (across_m - z * breadth_m / 2) / (ahead_m + x * breadth_m / 2)
        square = 0.0
        for slope, column_px in ((min(first, second), face_px[0]), (max(first, second), face_px[1])):
            square += (
                (slope - (column_px - camera.cx_px) / camera.fx_px) / (tuning.KEYPOINT_SPREAD * span)
            ) ** 2
        least = min(least, square)
    return student_t_log_likelihood(least)
