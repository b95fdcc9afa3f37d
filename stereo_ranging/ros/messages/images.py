"""Pairs and dense maps, to and from messages."""

from __future__ import annotations

import numpy as np

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.limits import check_image_size
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.kernels.interface import FIXED_POINT
from stereo_ranging.ros.messages.parts import (
    Message,
    MessageFactory,
    estimate_message,
    header_message,
    image_message,
    read_rig,
    rig_message,
)

_POINT_FIELDS = ("x", "y", "z", "intensity")
_FLOAT32 = 7
"""As sensor_msgs/PointField numbers its types."""


def pair_fields(
    new: MessageFactory, pair: StereoPair, frame_number: int, vertical_offset: OffsetEstimate
) -> dict[str, Message]:
    """All of a pair's message but the images."""
    return {
        "header": header_message(new, pair.stamp_ns, pair.rig.camera_frame_id),
        "frame_number": frame_number,
        "rig": rig_message(new, pair.rig),
        "vertical_offset": estimate_message(new, vertical_offset),
    }


def pair_message(
    new: MessageFactory, pair: StereoPair, frame_number: int, vertical_offset: OffsetEstimate
) -> Message:
    fields = pair_fields(new, pair, frame_number, vertical_offset)
    late = header_message(new, max(pair.stamp_ns + pair.stamp_gap_ns, 0), pair.rig.camera_frame_id)
    left, right = image_message(new, fields["header"], pair.left), image_message(new, late, pair.right)
    return new("stereo_ranging/msg/StereoPair", **fields, left=left, right=right)


def read_pair(message: Message) -> StereoPair:
    rig = read_rig(message.rig)
    left, right = (_pixels(image, "u1", rig) for image in (message.left, message.right))
    gap_ns = stamp_ns_of(message.right) - stamp_ns_of(message.left)
    return StereoPair(stamp_ns_of(message), rig, left, right, stamp_gap_ns=gap_ns)


def _pixels(image: Message, sample: str, rig: StereoRig) -> Image:
    """A view of one of our own images."""
    check_image_size(rig.width_px, rig.height_px)
    if len(image.data) != rig.height_px * rig.width_px * np.dtype(sample).itemsize:
        raise InputError(f"an image of {len(image.data)} bytes is not {rig.width_px}x{rig.height_px} px")
    return np.frombuffer(image.data, sample).reshape(rig.height_px, rig.width_px)


def map_message(new: MessageFactory, dense: DisparityMap, frame_number: int) -> Message:
    header = header_message(new, dense.stamp_ns, dense.rig.camera_frame_id)
    return new(
        "stereo_ranging/msg/DisparityMap",
        header=header,
        frame_number=frame_number,
        rig=rig_message(new, dense.rig),
        image=image_message(new, header, dense.disparities_px),
        min_disparity_px=float(dense.min_disparity_px),
        max_disparity_px=float(dense.max_disparity_px),
    )


def read_map(message: Message) -> DisparityMap:
    rig = read_rig(message.rig)
    return DisparityMap(
        stamp_ns_of(message),
        rig,
        _pixels(message.image, "<f4", rig),
        message.min_disparity_px,
        message.max_disparity_px,
    )


def disparity_image_message(new: MessageFactory, dense: DisparityMap) -> Message:
    """As stereo_image_proc has it: depth is `f * t / d`, and invalid pixels lie below `min_disparity`."""
    rig = dense.rig
    header = header_message(new, dense.stamp_ns, rig.camera_frame_id)
    whole = {"x_offset": 0, "y_offset": 0, "height": rig.height_px, "width": rig.width_px}
    return new(
        "stereo_msgs/msg/DisparityImage",
        header=header,
        image=image_message(new, header, dense.disparities_px),
        f=float(rig.fx_px),
        t=float(rig.baseline_m),
        valid_window=new("sensor_msgs/msg/RegionOfInterest", **whole, do_rectify=False),
        min_disparity=float(dense.min_disparity_px),
        max_disparity=float(dense.max_disparity_px),
        delta_d=1 / FIXED_POINT,
    )


def points_message(new: MessageFactory, dense: DisparityMap, left: Image) -> Message:
    """One point for each pixel, in the left optical frame, with its brightness; NaN without depth."""
    rig, disparities_px = dense.rig, dense.disparities_px
    has_depth = (disparities_px >= dense.min_disparity_px) & (disparities_px > 0)
    depths_m = rig.focal_baseline_px_m / np.where(has_depth, disparities_px, np.float32("nan"))
    across = (np.arange(rig.width_px, dtype="f4") - rig.cx_px) / rig.fx_px
    down = (np.arange(rig.height_px, dtype="f4")[:, None] - rig.cy_px) / rig.fy_px
    points = np.stack([across * depths_m, down * depths_m, depths_m, left], axis=-1).astype("<f4", copy=False)
    fields = [
        new("sensor_msgs/msg/PointField", name=name, offset=i * points.itemsize, datatype=_FLOAT32, count=1)
        for i, name in enumerate(_POINT_FIELDS)
    ]
    return new(
        "sensor_msgs/msg/PointCloud2",
        header=header_message(new, dense.stamp_ns, rig.camera_frame_id),
        height=rig.height_px,
        width=rig.width_px,
        fields=fields,
        is_bigendian=False,
        point_step=points[0, 0].nbytes,
        row_step=points[0].nbytes,
        data=points.ravel().view(np.uint8),
        is_dense=False,
    )
