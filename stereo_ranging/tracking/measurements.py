"""What a detection tells its track."""

from math import hypot, inf, isnan, sqrt

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import inlined
from stereo_ranging.ranging.closest_point import face_middle, middle_down_m, to_vehicle
from stereo_ranging.ranging.depths import BIAS, DEPTH, NOISE
from stereo_ranging.ranging.frame_ranger import STEREO, Selection
from stereo_ranging.ranging.outlines import ACROSS, BOTTOM, DOWN, LEFT, RIGHT, TOP, Outlines
from stereo_ranging.ranging.sizes import HEIGHT, WIDTH
from stereo_ranging.ranging.stereo_depth import length_beside_image_m
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.filter_updates import Measurement


@inlined
def measurement_of(
    selection: Selection,
    outlines: Outlines,
    row: int,
    predicted_m: float,
    end_on_share: float,
    is_obstacle: bool,
    camera: Pinhole,
    point_m: Floats,
) -> Measurement:
    """Of the middle of the face that looks at us, which is also put into `point_m`.

    A detection with no range still has a bearing. It is put at its predicted or a nominal depth.
    """
    depths, sizes, source = selection.depths, selection.sizes, selection.sources[row]
    spans = outlines.spans[row]
    cut = outlines.cut[row]
    clipped = outlines.clipped[row]
    depth_m = depths[DEPTH, row]
    has_range = not isnan(depth_m)
    if not has_range:
        nominal_m = min(sizes.size_m[row, WIDTH] / spans[ACROSS], sizes.size_m[row, HEIGHT] / spans[DOWN])
        depth_m = max(nominal_m if isnan(predicted_m) else predicted_m, tuning.MIN_DEPTH_M)
    face_m, (across_m, variance_m2) = depth_m, face_middle(depth_m, outlines, sizes, row)
    range_per_depth = hypot(across_m, depth_m) / depth_m
    if has_range and cut[LEFT] != cut[RIGHT]:
        # Its face lies beside the image, by the length that the box does not show.
        face_m -= end_on_share * length_beside_image_m(depth_m, outlines, sizes, row)
        across_m, variance_m2 = face_middle(face_m, outlines, sizes, row)
    to_vehicle(camera, across_m, middle_down_m(depth_m, outlines, row), face_m, point_m)
    if has_range and (cut[LEFT] or cut[RIGHT] or cut[BOTTOM]):
        variance_m2 += (tuning.CUT_SPREAD * depths[BIAS, row]) ** 2
    return Measurement(
        point_m[0],
        point_m[1],
        source,
        range_per_depth * depths[NOISE, row] if has_range else inf,
        range_per_depth * depths[BIAS, row] if has_range else depth_m,
        sqrt(variance_m2 + (is_obstacle * tuning.OBSTACLE_EDGE_SPREAD * spans[ACROSS] * depth_m) ** 2),
        clipped[LEFT] or clipped[TOP] or clipped[RIGHT] or clipped[BOTTOM] or source > STEREO,
    )
