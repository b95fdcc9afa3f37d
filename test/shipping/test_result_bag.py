import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability
from shipping.examples import RIG, frame_and_result

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.geometry import Transform
from stereo_ranging.errors import InputError
from stereo_ranging.ros.messages.parts import read_xyz
from stereo_ranging.ros.messages.scenes import read_result
from stereo_ranging.ros.replay.result_bag import ResultBag

STAMPS_NS = (5_000_000_000, 5_100_000_000, 5_200_000_000)


def record(path, steps):
    bag = ResultBag(path, "truck")
    for frame, result in steps:
        bag.add(frame, result)
    bag.close()
    return path


def read(path):
    """By the definitions that the bag itself carries, as Foxglove does."""
    by_topic = defaultdict(list)
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            name = connection.topic.removeprefix("/stereo_ranging/")
            by_topic[name].append(reader.deserialize(data, connection.msgtype))
    return by_topic


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    steps = (frame_and_result(index, stamp_ns) for index, stamp_ns in enumerate(STAMPS_NS))
    return record(tmp_path_factory.mktemp("bags") / "résultats 1", steps)


def test_it_holds_each_frames_results(bag):
    messages = read(bag)
    each_frame = "tracks markers radar_markers vertical_offset disparity_offset rig_state "
    each_frame += (
        "free_distance mount_update rig_dynamics lead own_path track_states annotated_image/compressed"
    )
    counts = {"/tf_static": 1} | dict.fromkeys(each_frame.split(), 3)
    assert {topic: len(found) for topic, found in messages.items()} == counts
    assert tuple(stamp_ns_of(scene) for scene in messages["tracks"]) == STAMPS_NS
    assert messages["tracks"][0].header.frame_id == "truck"
    assert read_result(messages["tracks"][2]).scene.objects[0].closest_point.depth_m == 39
    assert messages["vertical_offset"][0].estimate.offset_px == 1.5
    assert messages["disparity_offset"][0].estimate.offset_px == -0.25
    picture = cv2.imdecode(messages["annotated_image/compressed"][0].data, cv2.IMREAD_COLOR)
    assert np.ptp(picture.astype(int), axis=2).max() > 50, "a grey frame has colour only where annotated"


def test_the_mount_is_latched(bag):
    (link,) = read(bag)["/tf_static"][0].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("truck", RIG.camera_frame_id)
    assert read_xyz(link.transform.translation).tolist() == [1, 0, 1.5]
    with AnyReader([bag]) as reader:
        (offered,) = reader.topics["/tf_static"].connections[0].ext.offered_qos_profiles
    assert offered.durability is QosDurability.TRANSIENT_LOCAL


def test_ros_reads_every_message(bag):
    serialization = pytest.importorskip("rclpy.serialization")
    pytest.importorskip("stereo_ranging.msg")
    from stereo_ranging.ros.messages.rclpy_types import is_installed, message_class

    with AnyReader([bag]) as reader:
        read_by_ros = {
            connection.topic: serialization.deserialize_message(
                bytes(data), message_class(connection.msgtype)
            )
            for connection, _, data in reader.messages()
            if is_installed(connection.msgtype)
        }
    assert read_by_ros["/stereo_ranging/tracks"].tracks[0].position_m.x == 40
    assert read_by_ros["/stereo_ranging/markers"].markers[2].text.startswith("car 7")


def test_stamps_that_jump_back_still_play_in_order_and_a_new_mount_is_written(tmp_path):
    moved = Transform(RIG.vehicle_from_camera.rotation, np.array([2.0, 0, 1.5]))
    steps = [frame_and_result(0, 9_000), frame_and_result(1, 2_000, vehicle_from_camera=moved)]
    messages = read(record(tmp_path / "bag", steps))
    assert [stamp_ns_of(scene) for scene in messages["tracks"]] == [9_000, 2_000]
    assert [tf.transforms[0].transform.translation.x for tf in messages["/tf_static"]] == [1, 2]


def test_an_earlier_bag_is_left_alone(bag):
    with pytest.raises(InputError, match="exists already"):
        ResultBag(bag)
    assert len(read(bag)["tracks"]) == 3


def test_a_file_that_cannot_grow_gets_one_line(tmp_path):
    script = """
import resource, sys
from pathlib import Path
from shipping.examples import frame_and_result
from stereo_ranging.errors import InputError
from stereo_ranging.ros.replay.result_bag import ResultBag
bag = ResultBag(Path(sys.argv[1]))
bag.add(*frame_and_result(0, 1))
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    bag.close()
except InputError as error:
    bag.close()
    print(error)
"""
    tests = Path(__file__).parents[1]
    command = [sys.executable, "-c", f"import sys; sys.path[:0] = {[str(tests), str(tests.parent)]}{script}"]
    printed = subprocess.check_output([*command, tmp_path / "bag"], text=True)
    assert printed == f"cannot write the bag {tmp_path / 'bag'}: File too large\n"
