"""Small bags of every kind, written with rosbags."""

from dataclasses import fields, is_dataclass
from functools import cache

from inputs import samples
from inputs.samples import MS, START_NS
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from stereo_ranging.core.sensors import Odometry
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.ros.messages.sensors import odometry_message

LEFT, RIGHT = "/stereo/left/image_rect", "/stereo/right/image_rect"
LEFT_INFO, RIGHT_INFO = "/stereo/left/camera_info", "/stereo/right/camera_info"


def stamp_of(number):
    return START_NS + number * 100 * MS


def drive(numbers=range(4), right_lag_ns=0, extras=True):
    """(topic, message) in the order of recording. Each frame's box, radar and odometry carry its number."""
    messages = [("/tf_static", samples.mounts_message())]
    for number in numbers:
        stamp_ns = stamp_of(number)
        left, right = samples.views(number)
        messages += zip((LEFT_INFO, RIGHT_INFO), samples.infos(stamp_ns=stamp_ns), strict=True)
        messages.append((LEFT, samples.image(left, stamp_ns=stamp_ns)))
        messages.append((RIGHT, samples.image(right, stamp_ns=stamp_ns + right_lag_ns)))
        if extras:
            messages += [
                ("/boxes", samples.boxes([(20.0 + number, 30.0, 10.0, 8.0, [("car", 0.9)])], stamp_ns)),
                ("/radar", samples.radar_scan([(50.0 + number, 0.0, 0.0, -2.0)], stamp_ns)),
                ("/odom", odometry_message(samples.new, Odometry(stamp_ns, number, 0.0, 0.1), "base_link")),
            ]
    return messages


def write_bag(path, messages, storage="mcap", compression=None):
    """`compression` is file, message or storage for ROS 2, and bz2 or lz4 for ROS 1."""
    if storage == "ros1":
        writer, store = rosbag1.Writer(path := path.with_suffix(".bag")), _ros1_types()
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        plugin = rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3
        writer, store = rosbag2.Writer(path, version=8, storage_plugin=plugin), standard_types()
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD
            )
    connections = {}
    with writer:
        for order, (topic, message) in enumerate(messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], START_NS + order * MS, _serialised(message, storage))
    return path


def read_bag(path, topics=None, **values):
    return list(open_recording(str(path), samples.parameters_with(**values), topics).frames())


def _serialised(message, storage):
    if isinstance(message, bytes):
        return message
    if storage == "ros1":
        return _ros1_types().serialize_ros1(_as_ros1(message), message.__msgtype__)
    return standard_types().serialize_cdr(message, message.__msgtype__)


@cache
def _ros1_types():
    store = get_typestore(Stores.ROS1_NOETIC)
    definitions = standard_types().fielddefs
    store.register(
        {
            name: definitions[name]
            for name in definitions
            if name.startswith(("radar", "vision", "tf2", "uniq"))
        }
    )
    return store


def _as_ros1(value):
    if isinstance(value, list):
        return [_as_ros1(each) for each in value]
    if not is_dataclass(value):
        return value
    kind = _ros1_types().types[value.__msgtype__]
    names = [field.name for field in fields(kind) if not field.name.startswith("_")]
    return kind(**{name: 0 if name == "seq" else _as_ros1(getattr(value, name.lower())) for name in names})
