"""The converters on ROS's own message classes; the other tests use those of rosbags."""

import numpy as np
import pytest
from inputs import samples
from inputs.samples import RIG, START_NS, parameters_with, stereo_input, transforms, views

from stereo_ranging.conversions.boxes import boxes_from_message
from stereo_ranging.conversions.odometry import OdometryReader
from stereo_ranging.conversions.radar import radar_from_message
from stereo_ranging.core.sensors import Odometry, RadarScan
from stereo_ranging.recordings.bags.decoding import standard_types
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.sensors import camera_info_message, odometry_message, radar_message

serialization = pytest.importorskip("rclpy.serialization", reason="needs ROS 2")
new = pytest.importorskip("stereo_ranging.ros.messages.rclpy_types").new_message


def over_the_wire(message):
    return serialization.deserialize_message(serialization.serialize_message(message), type(message))


def test_images_and_camera_info():
    camera = stereo_input(
        [over_the_wire(camera_info_message(new, START_NS, RIG, side)) for side in ("left", "right")]
    )
    header = header_message(new, START_NS, RIG.camera_frame_id)
    pair = camera.pair(*(over_the_wire(image_message(new, header, grey)) for grey in views()))
    assert (pair.stamp_ns, pair.rig.baseline_m) == (START_NS, 0.3)
    assert np.array_equal((pair.left, pair.right), views())


def test_radar_and_odometry():
    scan = RadarScan(START_NS, *np.random.default_rng(0).uniform(1, 99, (3, 5, 3)))
    received = over_the_wire(radar_message(new, scan, "base_link"))
    np.testing.assert_equal(vars(radar_from_message(received, transforms(), parameters_with())), vars(scan))
    odometry = Odometry(START_NS, 20.5, 0.1, -0.02)
    received = over_the_wire(odometry_message(new, odometry, "base_link"))
    assert OdometryReader(transforms()).read(received, parameters_with()) == odometry


def as_upstream_reads_it(message):
    """Written by our own definition of the type, which bags without definitions rely on."""
    package, _, name = message.__msgtype__.split("/")
    upstream = getattr(pytest.importorskip(f"{package}.msg", reason=f"needs {package}"), name)
    return serialization.deserialize_message(
        bytes(standard_types().serialize_cdr(message, message.__msgtype__)), upstream
    )


@pytest.mark.parametrize(
    "message",
    [
        samples.radar_scan([(50.0, 0.5, 0.125, -3.0)] * 2),
        samples.radar_tracks([((40, 3, 1), (-4, 2, 0), (4, 2, 1.5))] * 2),
    ],
)
def test_radar_msgs(message):
    scans = (
        radar_from_message(each, transforms(), parameters_with())
        for each in (message, as_upstream_reads_it(message))
    )
    np.testing.assert_equal(*map(vars, scans))


def test_vision_msgs():
    message = as_upstream_reads_it(samples.boxes([(20.0, 30.0, 10.0, 4.0, [("7", 0.7)])] * 2))
    assert [(box.box, box.label) for box in boxes_from_message(message, parameters_with())] == [
        ((15, 28, 25, 32), "truck")
    ] * 2
