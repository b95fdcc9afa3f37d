"""From a box and a depth to the face that looks at us, and to that face's closest point.

The closest point slides along the face as an object crosses our path, so tracks follow the face's middle.
"""

from collections.abc import Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.array_math import clamped, side_by_side, summed
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import ClosestPoint
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, SIDES, SIDES_INWARDS, TOP, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes


class Faces(NamedTuple):
    centres_m: Floats
    """(..., N, 3), in the vehicle frame."""
    sideways_sigma_m: Floats


def faces_at(depth_m: Floats, outlines: Outlines, sizes: Sizes, rig: StereoRig) -> Faces:
    across_m, variance_m2 = face_middles(depth_m, outlines, sizes)
    down_m = (outlines.slopes[:, TOP] + outlines.slopes[:, BOTTOM]) / 2 * depth_m
    return Faces(rig.vehicle_from_camera.apply(side_by_side(across_m, down_m, depth_m)), np.sqrt(variance_m2))


def face_middles(depth_m: Floats, outlines: Outlines, sizes: Sizes) -> tuple[Floats, Floats]:
    """Metres right of the optical axis, and their variance.

    Each side of the box places the face's middle half a width away; the surer side counts for more.
    The side nearer the optical axis is the flank's far end, a length behind the face.
    """
    length_m, width_m = sizes.size_m[:, LENGTH, None], sizes.size_m[:, WIDTH, None]
    flanks_m = outlines.flank_slopes * length_m
    middles_m = outlines.slopes[:, SIDES] * depth_m[..., None] + (flanks_m + SIDES_INWARDS / 2 * width_m)
    weights = 1 / (
        (outlines.edge_sigmas[:, ACROSS] * depth_m)[..., None] ** 2
        + (flanks_m * sizes.spreads[:, LENGTH, None]) ** 2
        + outlines.clipped[:, SIDES] * (tuning.CLIPPED_EDGE_SPREAD * width_m) ** 2
    )
    variance_m2 = 1 / summed(weights)
    return summed(middles_m * weights) * variance_m2, variance_m2


def nearest_on_faces(centres_m: Floats, boxes_px: Floats, sizes: Sizes, rig: StereoRig) -> Floats:
    """The point of each face that is nearest the camera, at half its height.

    What has no class may have no steady shape either, so its point is also kept within its box.
    """
    mount, half_width_m = rig.vehicle_from_camera, sizes.size_m[:, WIDTH] / 2
    in_camera_m = (centres_m - mount.translation_m) @ mount.rotation
    across_m, depth_m = in_camera_m[..., 0], in_camera_m[..., 2]
    nearest_m = across_m - clamped(across_m, -half_width_m, half_width_m)
    if not all(sizes.has_class):
        left, right = (boxes_px[:, SIDES].T - rig.cx_px) / rig.fx_px
        nearest_m = np.where(sizes.has_class, nearest_m, clamped(nearest_m, left * depth_m, right * depth_m))
    return centres_m + (nearest_m - across_m)[..., None] * mount.rotation[:, 0]


def closest_points(
    sources: Sequence[Depths], outlines: Outlines, sizes: Sizes, rig: StereoRig
) -> list[list[ClosestPoint | None]]:
    """For each source. Depth error moves a point along its ray, so the covariance takes the full Jacobian."""
    depth_m = np.array([each.depth_m for each in sources])
    sigma_m = np.array([each.sigma_m for each in sources])
    faces, mount = faces_at(depth_m, outlines, sizes, rig), rig.vehicle_from_camera
    points_m = nearest_on_faces(faces.centres_m, outlines.boxes_px, sizes, rig)
    spreads_m = side_by_side(
        faces.sideways_sigma_m[..., None] * mount.rotation[:, 0],
        (outlines.edge_sigmas[:, DOWN] * depth_m)[..., None] * mount.rotation[:, 1],
        (sigma_m / depth_m)[..., None] * (points_m - mount.translation_m),
    )
    covariances_m2 = spreads_m @ spreads_m.swapaxes(-1, -2)
    return [
        [
            None
            if isnan(depth)
            else ClosestPoint(depth, sigma, points_m[source, row], covariances_m2[source, row])
            for row, (depth, sigma) in enumerate(zip(depths, sigmas, strict=True))
        ]
        for source, (depths, sigmas) in enumerate(zip(depth_m.tolist(), sigma_m.tolist(), strict=True))
    ]
