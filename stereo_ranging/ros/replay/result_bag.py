"""A run's results as an MCAP bag, on the topics that the nodes would use. It needs no ROS."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

import cv2
import numpy as np
from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer, WriterError

from stereo_ranging.conversions.mounts import raised
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.errors import InputError
from stereo_ranging.report.drawing import frame_image
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.bag_types import new_for_bag, typestore
from stereo_ranging.ros.messages.calibration import (
    dynamics_message,
    mount_update_message,
    offset_update_message,
    rig_state_message,
)
from stereo_ranging.ros.messages.markers import radar_markers, track_markers
from stereo_ranging.ros.messages.parts import Message, header_message
from stereo_ranging.ros.messages.planning import PLANNING_TYPES, planning_message
from stereo_ranging.ros.messages.scenes import result_message
from stereo_ranging.ros.messages.sensors import tf_message

_METADATA_VERSION: Final = 8  # The last that Humble reads
_JPEG_QUALITY = 80
_JPEG_FORMAT = "bgr8; jpeg compressed bgr8"
_PAUSE_AT_JUMP_NS = NS_PER_S // 10
_UNLIMITED = QosTime(0, 0)
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_UNLIMITED,
    lifespan=_UNLIMITED,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_UNLIMITED,
    avoid_ros_namespace_conventions=False,
)


class ResultBag:
    """Makes the folder `path`, which must be new, and streams frames into it."""

    def __init__(self, path: Path, vehicle_frame: str = "base_link") -> None:
        self._path, self._vehicle_frame = path, vehicle_frame
        self._connections: dict[str, Connection] = {}
        self._mount: tuple[object, ...] = ()
        self._bag_time_ns = -1
        self._shift_ns = 0
        self._writer = _open_writer(path)

    def add(self, frame: Frame, result: FrameResult) -> None:
        self._advance_time(frame.pair.stamp_ns)
        with self._reporting_disk_faults():
            self._write_mount(frame.pair.rig, frame.pair.stamp_ns)
            for topic, message in self._messages(frame, result):
                self._write(f"{topics.NAMESPACE}/{topic}", message)

    def close(self) -> None:
        if self._writer.storage:
            with self._reporting_disk_faults():
                self._writer.close()

    def _messages(self, frame: Frame, result: FrameResult) -> Iterator[tuple[str, Message]]:
        new, number, ground_z_m = new_for_bag, frame.index + 1, frame.pair.rig.ground_z_m
        header = header_message(new, frame.pair.stamp_ns, frame.pair.rig.camera_frame_id)
        for topic in PLANNING_TYPES:
            yield topic, planning_message(new, topic, result.scene, self._vehicle_frame, number)
        yield topics.TRACKS, result_message(new, result, self._vehicle_frame, number)
        yield topics.MARKERS, track_markers(new, result.scene, self._vehicle_frame)
        if frame.radar:
            yield topics.RADAR_MARKERS, radar_markers(new, frame.radar[-1], self._vehicle_frame, ground_z_m)
        yield topics.VERTICAL_OFFSET, offset_update_message(new, result.vertical_offset, header, number)
        yield topics.DISPARITY_OFFSET, offset_update_message(new, result.disparity_offset, header, number)
        yield topics.MOUNT_UPDATE, mount_update_message(new, result.mount_error, header, number)
        yield topics.RIG_DYNAMICS, dynamics_message(new, result.dynamics, header, number)
        yield topics.RIG_STATE, rig_state_message(new, result, self._vehicle_frame, number)
        picture = frame_image(frame, result)
        yield topics.ANNOTATED_IMAGE + topics.COMPRESSED, self._jpeg(header, picture)

    def _jpeg(self, header: Message, picture: Image) -> Message:
        data = np.ravel(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1])
        return new_for_bag("sensor_msgs/msg/CompressedImage", header=header, format=_JPEG_FORMAT, data=data)

    def _advance_time(self, stamp_ns: int) -> None:
        """Players sort by the bag's time, so it runs on where stamps jump back. Headers keep the stamps."""
        if stamp_ns + self._shift_ns <= self._bag_time_ns:
            self._shift_ns = self._bag_time_ns + _PAUSE_AT_JUMP_NS - stamp_ns
        self._bag_time_ns = stamp_ns + self._shift_ns

    def _write_mount(self, rig: StereoRig, stamp_ns: int) -> None:
        transform = raised(rig.vehicle_from_camera, rig.ground_z_m)
        mount = (rig.camera_frame_id, transform.rotation.tolist(), transform.translation_m.tolist())
        if mount != self._mount and rig.camera_frame_id not in ("", self._vehicle_frame):
            self._mount = mount
            links = tf_message(new_for_bag, stamp_ns, self._vehicle_frame, {rig.camera_frame_id: transform})
            self._write(topics.TF_STATIC, links, _LATCHED)

    def _write(self, topic: str, message: Message, *offered: Qos) -> None:
        type_name = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=typestore(), offered_qos_profiles=offered
            )
        data = typestore().serialize_cdr(message, type_name)
        self._writer.write(self._connections[topic], self._bag_time_ns, data)

    @contextmanager
    def _reporting_disk_faults(self) -> Iterator[None]:
        """The chunks already written stay, without the index that would follow them."""
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                self._writer.abort()
            raise InputError(f"cannot write the bag {self._path}: {error.strerror}") from error


def _open_writer(path: Path) -> Writer:
    try:
        writer = Writer(path, version=_METADATA_VERSION, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.open()
    except WriterError as error:
        raise InputError(f"{path} exists already; remove it, or choose another place for the bag") from error
    except OSError as error:
        raise InputError(f"cannot write the bag {path}: {error.strerror}") from error
    return writer
