"""A small rig, its images and its messages, as rosbags builds them."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np

from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.conversions.stereo_input import StereoInput
from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.ros.messages.parts import header_message, image_message, point_message, vector_message
from stereo_ranging.ros.messages.sensors import camera_info_message, tf_message

START_NS = 1_700_000_000_000_000_000
MS = 1_000_000
DISPARITY_PX = 6
CAMERA_MOUNT = Transform(BODY_FROM_OPTICAL, np.array([1.0, 0.2, 1.7]))
RADAR_MOUNT = Transform(np.eye(3), np.array([3.0, 0.0, 0.5]))
RIG = StereoRig(96, 64, 200.0, 200.0, 47.5, 31.5, 47.5, 0.3, CAMERA_MOUNT)
WIDE_RIG = replace(RIG, width_px=320, height_px=200, cx_px=159.5, cy_px=99.5, cx_right_px=159.5)


def new(type_name, /, **fields):
    return standard_types().types[type_name](**fields)


def parameters_with(**values):
    """`camera__z_m=2` sets camera.z_m."""
    return Parameters().with_values({name.replace("__", "."): value for name, value in values.items()})


def header(stamp_ns=START_NS, frame_id=RIG.camera_frame_id):
    return header_message(new, stamp_ns, frame_id)


@cache
def views(seed=0, width_px=RIG.width_px, height_px=RIG.height_px):
    """Left and right grey images of a textured wall."""
    noise = np.random.default_rng(seed).random((height_px, width_px + DISPARITY_PX))
    wall = cv2.normalize(cv2.GaussianBlur(noise, (0, 0), 2.0), None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    return wall[:, :-DISPARITY_PX].copy(), wall[:, DISPARITY_PX:].copy()


def image(pixels, encoding="mono8", stamp_ns=START_NS, padding=0, frame_id=RIG.camera_frame_id):
    rows = np.ascontiguousarray(pixels).reshape(len(pixels), -1).view(np.uint8)
    message = image_message(new, header(stamp_ns, frame_id), np.pad(rows, ((0, 0), (0, padding)), "edge"))
    return replace(message, width=pixels.shape[1], encoding=encoding, is_bigendian=int(pixels.dtype == ">u2"))


def compressed(pixels, suffix=".png", described="png", stamp_ns=START_NS):
    data = cv2.imencode(suffix, pixels)[1].ravel()
    return new("sensor_msgs/msg/CompressedImage", header=header(stamp_ns), format=described, data=data)


def infos(rig=RIG, stamp_ns=START_NS):
    return [camera_info_message(new, stamp_ns, rig, side) for side in ("left", "right")]


def mounts_message(**mounts):
    return tf_message(
        new, START_NS, "base_link", mounts or {"left_optical": CAMERA_MOUNT, "radar": RADAR_MOUNT}
    )


def transforms(**mounts):
    tree = StaticTransforms()
    tree.add(mounts_message(**mounts))
    return tree


def stereo_input(camera_infos=None, topic="left/image_rect", tree=None, **values):
    camera = StereoInput(parameters_with(**values), tree or transforms(), topic)
    for side, info in zip(("left", "right"), camera_infos or infos(), strict=True):
        camera.add_info(side, info)
    return camera


def radar_scan(returns, stamp_ns=START_NS, frame_id="radar"):
    """From rows of range, azimuth, elevation and Doppler."""
    names = ("range", "azimuth", "elevation", "doppler_velocity")
    rows = [
        new("radar_msgs/msg/RadarReturn", **dict(zip(names, row, strict=True)), amplitude=1.0)
        for row in returns
    ]
    return new("radar_msgs/msg/RadarScan", header=header(stamp_ns, frame_id), returns=rows)


def radar_tracks(tracks, stamp_ns=START_NS):
    """From rows of position, velocity and size."""
    covariances = {
        f"{name}_covariance": np.zeros(6, "f4") for name in ("position", "velocity", "acceleration", "size")
    }
    rows = [
        new(
            "radar_msgs/msg/RadarTrack",
            uuid=new("unique_identifier_msgs/msg/UUID", uuid=np.zeros(16, "u1")),
            position=point_message(new, position),
            velocity=vector_message(new, velocity),
            acceleration=vector_message(new, (0, 0, 0)),
            size=vector_message(new, size),
            classification=0,
            **covariances,
        )
        for position, velocity, size in tracks
    ]
    return new("radar_msgs/msg/RadarTracks", header=header(stamp_ns, "radar"), tracks=rows)


def cloud(names, rows, sample="<f4", padding=0, stamp_ns=START_NS, frame_id="radar"):
    values = np.array(rows, sample).reshape(-1, len(names))
    size = values.itemsize
    data = np.pad(values.view(np.uint8), ((0, 0), (0, padding)))
    fields = [
        new(
            "sensor_msgs/msg/PointField",
            name=name,
            offset=size * column,
            datatype={4: 7, 8: 8}[size],
            count=1,
        )
        for column, name in enumerate(names)
    ]
    return new(
        "sensor_msgs/msg/PointCloud2",
        header=header(stamp_ns, frame_id),
        height=1,
        width=len(values),
        fields=fields,
        is_bigendian=sample[0] == ">",
        point_step=data.shape[1],
        row_step=data.size,
        data=data.ravel(),
        is_dense=False,
    )


def boxes(rows, stamp_ns=START_NS):
    """From rows of centre x, centre y, width, height and a list of (class, score)."""
    upright = new("geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
    nowhere = new("geometry_msgs/msg/Pose", position=point_message(new, (0, 0, 0)), orientation=upright)
    pose = new("geometry_msgs/msg/PoseWithCovariance", pose=nowhere, covariance=np.zeros(36))

    def detection(x, y, width, height, classes):
        centre = new("vision_msgs/msg/Pose2D", position=new("vision_msgs/msg/Point2D", x=x, y=y), theta=0.0)
        hypotheses = [
            new("vision_msgs/msg/ObjectHypothesis", class_id=name, score=score) for name, score in classes
        ]
        return new(
            "vision_msgs/msg/Detection2D",
            header=header(stamp_ns),
            results=[
                new("vision_msgs/msg/ObjectHypothesisWithPose", hypothesis=each, pose=pose)
                for each in hypotheses
            ],
            bbox=new("vision_msgs/msg/BoundingBox2D", center=centre, size_x=width, size_y=height),
            id="",
        )

    return new(
        "vision_msgs/msg/Detection2DArray",
        header=header(stamp_ns),
        detections=[detection(*row) for row in rows],
    )


def raw_camera(rig=WIDE_RIG):
    """A distorting, tilted pair's camera_info, and the raw images that it takes of `views`."""
    intrinsics = np.array([[190.0, 0, rig.cx_px + 2], [0, 192.0, rig.cy_px - 3], [0, 0, 1]])
    distortion = np.array([-0.15, 0.03, 0.001, -0.001, 0.0])
    grid = np.dstack(np.meshgrid(np.arange(rig.width_px), np.arange(rig.height_px))).astype("f4")
    camera_infos, raw_images = [], []
    for info, view, tilt_rad in zip(
        infos(rig), views(0, rig.width_px, rig.height_px), (0.02, -0.015), strict=True
    ):
        rotation = cv2.Rodrigues(np.array([tilt_rad, 0.01, 0.005]))[0]
        sources = cv2.undistortPoints(
            grid.reshape(-1, 1, 2), intrinsics, distortion, R=rotation, P=info.p.reshape(3, 4)
        )
        raw_images.append(cv2.remap(view, sources.reshape(grid.shape), None, cv2.INTER_CUBIC))
        camera_infos.append(replace(info, k=intrinsics.ravel(), d=distortion, r=rotation.ravel()))
    return camera_infos, raw_images


def middle_error(first, second):
    """The mean difference in grey levels, away from the borders that rectifying leaves empty."""
    return np.abs(first.astype(int) - second)[30:-30, 50:-50].mean()
