"""From a box and a depth to the face that looks at us, and to that face's closest point.

The closest point slides along the face as an object crosses our path, so tracks follow the face's middle.
"""

from typing import NamedTuple

import numpy as np

from stereo_ranging.arrays import Floats
from stereo_ranging.objects import ClosestPoint
from stereo_ranging.ranging.depths import Depths
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, LEFT, RIGHT, TOP, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes
from stereo_ranging.rig import StereoRig

CLIPPED_EDGE_SPREAD = 1.0
"""Of the object's width: how far its true edge may lie beyond a clipped one."""


class Faces(NamedTuple):
    centres_m: Floats
    """(N, 3), in the vehicle frame."""
    sideways_sigma_m: Floats


def faces_at(depth_m: Floats, outlines: Outlines, sizes: Sizes, rig: StereoRig) -> Faces:
    """Each side of the box places the face's middle half a width away; the surer side counts for more.

    The side nearer the optical axis is the flank's far end, a length behind the face.
    """
    length_m, width_m = sizes.size_m[:, LENGTH, None], sizes.size_m[:, WIDTH, None]
    sides, inwards = outlines.slopes[:, [LEFT, RIGHT]], np.array([1, -1])
    flanks_m = np.where(sides * inwards > 0, sides, 0) * length_m
    middles_m = sides * depth_m[:, None] + flanks_m + inwards * width_m / 2
    variances_m2 = (
        (outlines.edge_sigmas[:, ACROSS] * depth_m)[:, None] ** 2
        + (flanks_m * sizes.spreads[:, LENGTH, None]) ** 2
        + (outlines.clipped[:, [LEFT, RIGHT]] * CLIPPED_EDGE_SPREAD * width_m) ** 2
    )
    variance_m2 = 1 / (1 / variances_m2).sum(axis=1)
    across_m = (middles_m / variances_m2).sum(axis=1) * variance_m2
    down_m = (outlines.slopes[:, TOP] + outlines.slopes[:, BOTTOM]) / 2 * depth_m
    centres_m = rig.vehicle_from_camera.apply(np.column_stack([across_m, down_m, depth_m]))
    return Faces(centres_m, np.sqrt(variance_m2))


def nearest_on_faces(centres_m: Floats, sizes: Sizes, rig: StereoRig) -> Floats:
    """The point of each face that is nearest the camera, at half its height."""
    mount, half_width_m = rig.vehicle_from_camera, sizes.size_m[:, WIDTH] / 2
    rightwards = mount.rotation[:, 0]
    across_m = (centres_m - mount.translation_m) @ rightwards
    return centres_m - across_m.clip(-half_width_m, half_width_m)[:, None] * rightwards


def closest_points(
    depths: Depths, outlines: Outlines, sizes: Sizes, rig: StereoRig
) -> list[ClosestPoint | None]:
    """Depth error moves a point along its ray, so the covariance comes from the full Jacobian."""
    faces = faces_at(depths.depth_m, outlines, sizes, rig)
    points_m = nearest_on_faces(faces.centres_m, sizes, rig)
    sigma_m, mount = depths.sigma_m, rig.vehicle_from_camera
    along_ray_m = (points_m - mount.translation_m) * (sigma_m / depths.depth_m)[:, None]
    across_ray_m = np.column_stack([faces.sideways_sigma_m, outlines.edge_sigmas[:, DOWN] * depths.depth_m])
    spreads_m = np.dstack([along_ray_m, mount.rotation[:, :2] * across_ray_m[:, None]])
    covariances_m2 = spreads_m @ spreads_m.transpose(0, 2, 1)
    rows = zip(depths.depth_m.tolist(), sigma_m.tolist(), points_m, covariances_m2, strict=True)
    return [ClosestPoint(*row) if exists else None for row, exists in zip(rows, depths.exists, strict=True)]
