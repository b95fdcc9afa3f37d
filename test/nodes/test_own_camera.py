"""Running nodes, with a camera whose topics have other names and whose calibration is a file."""

from contextlib import contextmanager

import numpy as np
import pytest
from drivers import STAMPS_NS, Vehicle
from inputs.camera_files import camchain, opencv_entries, photographed, write_opencv
from inputs.test_camera_files import WALL_M, assert_sees_the_wall
from node_helpers import GIVEN_BOXES, needs_ros

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.ros.messages.images import read_pair
from stereo_ranging.ros.messages.parts import header_message, image_message
from stereo_ranging.ros.messages.rclpy_types import new_message as new
from stereo_ranging.ros.replay.local_nodes import LocalNodes

pytestmark = needs_ros
IMAGES = photographed("radtan", WALL_M)


@contextmanager
def detection_node(path):
    from stereo_ranging.ros.replay.player import Player

    parameters = GIVEN_BOXES.with_values({"detection.boxes": "stereo", "camera.calibration_file": str(path)})
    remaps = [
        word for side in ("left", "right") for word in ("-r", f"{side}/image_rect:=/rig/{side}/image_rect")
    ]
    with LocalNodes(parameters, ["detection"], remaps) as nodes:
        yield nodes, Player(nodes)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    path = tmp_path_factory.mktemp("camera") / "camchain.yaml"
    path.write_text(camchain("radtan"))
    with detection_node(path) as started:
        yield started


@pytest.fixture
def vehicle(running):
    vehicle = Vehicle(*running)
    yield vehicle
    vehicle.leave()


def pair_of(vehicle, images):
    """What the node makes of these images, by topic."""

    def send():
        header = header_message(new, next(STAMPS_NS), "optical")
        for topic, image in images.items():
            vehicle.publish(topic, image_message(new, header, image))

    first_ns = next(STAMPS_NS)
    vehicle.until(lambda: vehicle.pairs and stamp_ns_of(vehicle.pairs[-1]) > first_ns, send)
    return read_pair(vehicle.pairs[-1])


def test_a_file_without_a_lens_model_is_named_until_the_images_show_a_fisheye(tmp_path):
    def send_blank():
        header = header_message(new, next(STAMPS_NS), "optical")
        for topic in topics:
            vehicle.publish(topic, image_message(new, header, np.zeros_like(IMAGES[0])))

    topics = "/rig/left/image_rect", "/rig/right/image_rect"
    write_opencv(tmp_path / "stereo.yml", opencv_entries("equidistant"))
    with detection_node(tmp_path / "stereo.yml") as started:
        vehicle = Vehicle(*started)
        vehicle.diagnosis("add distortion_model", send_blank)
        assert not vehicle.pairs
        images = dict(zip(topics, photographed("equidistant", WALL_M), strict=True))
        assert_sees_the_wall(pair_of(vehicle, images))
        vehicle.diagnosis("the images show a fisheye", lambda: None)
        vehicle.leave()


def test_the_topics_are_found_under_the_cameras_namespace_and_the_file_rectifies_them(vehicle):
    images = {f"/rig/camera/infra{n + 1}/image_rect_raw": IMAGES[n] for n in (0, 1)}
    assert_sees_the_wall(pair_of(vehicle, images | {"/other/left/image_rect": IMAGES[1]}))


def test_one_topic_may_hold_both_images(vehicle):
    assert_sees_the_wall(pair_of(vehicle, {"/rig/left/image_rect": np.hstack(IMAGES)}))


def test_two_cameras_under_one_namespace_are_named(vehicle):
    for name in ("front", "rear"):
        vehicle.publish(f"/rig/{name}/left/image_raw", new("sensor_msgs/msg/Image"))
    vehicle.diagnosis("several cameras: /rig/front/left/image_raw, /rig/rear/left/image_raw", lambda: None)
