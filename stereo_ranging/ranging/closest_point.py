"""From a box and a depth to the face that looks at us, and to that face's closest point.

The closest point slides along the face as an object crosses our path, so tracks follow the face's middle.
"""

from math import isnan

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.objects import ClosestPoint
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import hot_loop, inlined
from stereo_ranging.ranging import tuning
from stereo_ranging.ranging.depths import DEPTH, sigma_m
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, LEFT, RIGHT, TOP, Outlines
from stereo_ranging.ranging.sizes import LENGTH, WIDTH, Sizes


@inlined
def face_middle(depth_m: float, outlines: Outlines, sizes: Sizes, row: int) -> tuple[float, float]:
    """Metres right of the optical axis, and their variance.

    Each side of the box places the face's middle half a width away; the surer side counts for more.
    The side nearer the optical axis is the flank's far end, a length behind the face.
    """
    length_m, width_m = sizes.size_m[row, LENGTH], sizes.size_m[row, WIDTH]
    total_m = total_weight = 0.0
    for side, inwards in ((LEFT, 1.0), (RIGHT, -1.0)):
        slope = outlines.slopes[row, side]
        flank_m = slope * length_m if slope * inwards > 0 else 0.0
        weight = 1 / (
            (outlines.edge_sigmas[row, ACROSS] * depth_m) ** 2
            + (flank_m * sizes.spreads[row, LENGTH]) ** 2
            + outlines.clipped[row, side] * (tuning.CLIPPED_EDGE_SPREAD * width_m) ** 2
        )
        total_m += weight * (slope * depth_m + flank_m + inwards * width_m / 2)
        total_weight += weight
    return total_m / total_weight, 1 / total_weight


@inlined
def middle_down_m(depth_m: float, outlines: Outlines, row: int) -> float:
    return (outlines.slopes[row, TOP] + outlines.slopes[row, BOTTOM]) / 2 * depth_m


@inlined
def to_vehicle(camera: Pinhole, across_m: float, down_m: float, depth_m: float, point_m: Floats) -> None:
    for axis in range(3):
        turn = camera.rotation[axis]
        point_m[axis] = turn[0] * across_m + turn[1] * down_m + turn[2] * depth_m + camera.translation_m[axis]


@inlined
def to_camera(camera: Pinhole, x_m: float, y_m: float, z_m: float) -> tuple[float, float, float]:
    turn = camera.rotation
    x_m, y_m, z_m = (
        x_m - camera.translation_m[0],
        y_m - camera.translation_m[1],
        z_m - camera.translation_m[2],
    )
    return (
        x_m * turn[0, 0] + y_m * turn[1, 0] + z_m * turn[2, 0],
        x_m * turn[0, 1] + y_m * turn[1, 1] + z_m * turn[2, 1],
        x_m * turn[0, 2] + y_m * turn[1, 2] + z_m * turn[2, 2],
    )


@inlined
def nearest_on_face(
    middle_m: float, depth_m: float, box_px: Floats, sizes: Sizes, row: int, camera: Pinhole
) -> float:
    """How far right of the optical axis the face is nearest the camera.

    What has no class may have no steady shape either, so its point is also kept within its box.
    """
    half_width_m = sizes.size_m[row, WIDTH] / 2
    nearest_m = middle_m - min(max(middle_m, -half_width_m), half_width_m)
    if sizes.has_class[row]:
        return nearest_m
    m_per_px = depth_m / camera.fx_px
    return min(
        max(nearest_m, (box_px[LEFT] - camera.cx_px) * m_per_px), (box_px[RIGHT] - camera.cx_px) * m_per_px
    )


def closest_points(
    table: Floats, outlines: Outlines, sizes: Sizes, camera: Pinhole
) -> list[ClosestPoint | None]:
    count = table.shape[1]
    sigmas_m, points_m, covariances_m2 = np.empty(count), np.empty((count, 3)), np.empty((count, 3, 3))
    _place_points(table, outlines, sizes, camera, sigmas_m, points_m, covariances_m2)
    rows = zip(table[DEPTH].tolist(), sigmas_m.tolist(), points_m, covariances_m2, strict=True)
    return [None if isnan(row[0]) else ClosestPoint(*row) for row in rows]


@hot_loop
def _place_points(
    table: Floats,
    outlines: Outlines,
    sizes: Sizes,
    camera: Pinhole,
    sigmas_m: Floats,
    points_m: Floats,
    covariances_m2: Floats,
) -> None:
    """Depth error moves a point along its ray, so the covariance takes the full Jacobian."""
    turn, origin_m = camera.rotation, camera.translation_m
    for row in range(len(sigmas_m)):
        depth_m, sigmas_m[row], point_m = table[DEPTH, row], sigma_m(table, row), points_m[row]
        middle_m, across_m2 = face_middle(depth_m, outlines, sizes, row)
        across_m = nearest_on_face(middle_m, depth_m, outlines.boxes_px[row], sizes, row, camera)
        to_vehicle(camera, across_m, middle_down_m(depth_m, outlines, row), depth_m, point_m)
        down_m2, along = (outlines.edge_sigmas[row, DOWN] * depth_m) ** 2, (sigmas_m[row] / depth_m) ** 2
        for i in range(3):
            for j in range(3):
                covariances_m2[row, i, j] = (
                    across_m2 * (turn[i, 0] * turn[j, 0])
                    + down_m2 * (turn[i, 1] * turn[j, 1])
                    + along * ((point_m[i] - origin_m[i]) * (point_m[j] - origin_m[j]))
                )
