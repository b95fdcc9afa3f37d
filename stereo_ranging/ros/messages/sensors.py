"""A rig, radar and odometry as standard messages: the reverse of `conversions`."""

from __future__ import annotations

import numpy as np

from stereo_ranging.conversions.pairing import Side
from stereo_ranging.conversions.radar import CLOUD_FIELDS
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry, RadarScan
from stereo_ranging.ros.messages.parts import (
    Message,
    MessageFactory,
    flat,
    header_message,
    point_message,
    vector_message,
)

_FLOAT64_FIELD = 8
_FLOAT64_BYTES = 8


def camera_info_message(new: MessageFactory, stamp_ns: int, rig: StereoRig, side: Side) -> Message:
    """For rectified images."""
    cx_px, shift = (rig.cx_px, 0.0) if side == "left" else (rig.cx_right_px, -rig.focal_baseline_px_m)
    projection = np.array([[rig.fx_px, 0, cx_px, shift], [0, rig.fy_px, rig.cy_px, 0], [0, 0, 1, 0]])
    return new(
        "sensor_msgs/msg/CameraInfo",
        header=header_message(new, stamp_ns, rig.camera_frame_id),
        height=int(rig.height_px),
        width=int(rig.width_px),
        distortion_model="plumb_bob",
        d=np.zeros(5),
        k=flat(projection[:, :3]),
        r=flat(np.eye(3)),
        p=flat(projection),
        binning_x=0,
        binning_y=0,
        roi=new(
            "sensor_msgs/msg/RegionOfInterest", x_offset=0, y_offset=0, height=0, width=0, do_rectify=False
        ),
    )


def tf_message(
    new: MessageFactory, stamp_ns: int, parent_frame: str, mounts: dict[str, Transform]
) -> Message:
    """A `tf2_msgs/TFMessage` of `parent_from_child`, by child frame."""
    links = [
        new(
            "geometry_msgs/msg/TransformStamped",
            header=header_message(new, stamp_ns, parent_frame),
            child_frame_id=child_frame,
            transform=new(
                "geometry_msgs/msg/Transform",
                translation=vector_message(new, mount.translation_m),
                rotation=_quaternion_message(new, mount),
            ),
        )
        for child_frame, mount in mounts.items()
    ]
    return new("tf2_msgs/msg/TFMessage", transforms=links)


def radar_message(new: MessageFactory, scan: RadarScan, vehicle_frame: str) -> Message:
    """A PointCloud2 of float64, which reads back exactly."""
    points = np.hstack([scan.positions_m, scan.velocities_m_s, scan.sizes_m]).astype("<f8")
    fields = [
        new(
            "sensor_msgs/msg/PointField",
            name=name,
            offset=_FLOAT64_BYTES * column,
            datatype=_FLOAT64_FIELD,
            count=1,
        )
        for column, name in enumerate(CLOUD_FIELDS)
    ]
    return new(
        "sensor_msgs/msg/PointCloud2",
        header=header_message(new, scan.stamp_ns, vehicle_frame),
        height=1,
        width=len(points),
        fields=fields,
        is_bigendian=False,
        point_step=_FLOAT64_BYTES * len(fields),
        row_step=points.nbytes,
        data=points.ravel().view(np.uint8),
        is_dense=False,
    )


def odometry_message(new: MessageFactory, odometry: Odometry, vehicle_frame: str) -> Message:
    """Only the twist is filled in. An orientation of all zeros says that there is no pose."""
    pose = new(
        "geometry_msgs/msg/Pose",
        position=point_message(new, (0, 0, 0)),
        orientation=new("geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=0.0, w=0.0),
    )
    twist = new(
        "geometry_msgs/msg/Twist",
        linear=vector_message(new, (odometry.forward_m_s, odometry.left_m_s, 0)),
        angular=vector_message(new, (0, 0, odometry.yaw_rate_rad_s)),
    )
    return new(
        "nav_msgs/msg/Odometry",
        header=header_message(new, odometry.stamp_ns, "odom"),
        child_frame_id=vehicle_frame,
        pose=new("geometry_msgs/msg/PoseWithCovariance", pose=pose, covariance=np.zeros(36)),
        twist=new("geometry_msgs/msg/TwistWithCovariance", twist=twist, covariance=np.zeros(36)),
    )


def _quaternion_message(new: MessageFactory, transform: Transform) -> Message:
    x, y, z, w = transform.quaternion_xyzw().tolist()
    return new("geometry_msgs/msg/Quaternion", x=x, y=y, z=z, w=w)
