"""`bag:=` must not feed an earlier run's results to the nodes."""

import pytest
import yaml

from stereo_ranging.errors import InputError
from stereo_ranging.ros import topics
from stereo_ranging.ros.bag_inputs import input_arguments

IMAGE, INFO = "sensor_msgs/msg/Image", "sensor_msgs/msg/CameraInfo"
REMAPPINGS = {topics.LEFT_IMAGE: "/zed/left/image_rect", topics.RADAR: "radar", topics.ODOMETRY: "/odom"}
INPUTS = {
    "/zed/left/image_rect_color": IMAGE,
    "/zed/left/camera_info": INFO,
    "/zed/radar": "sensor_msgs/msg/PointCloud2",
    "/odom": "nav_msgs/msg/Odometry",
    "/tf_static": "tf2_msgs/msg/TFMessage",
}
OTHERS = {
    "/zed/annotated_image": IMAGE,
    "/zed/object_disparities": "stereo_ranging/msg/ObjectDisparities",
    "/rear/left/image_rect": IMAGE,
    "/clock": "rosgraph_msgs/msg/Clock",
    "/cmd_vel": "geometry_msgs/msg/Twist",
}


def bag_of(folder, types):
    entries = [{"topic_metadata": {"name": name, "type": kind}} for name, kind in types.items()]
    metadata = {"rosbag2_bagfile_information": {"topics_with_message_count": entries}}
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return folder


def test_only_the_inputs_are_played_even_in_the_cameras_own_namespace(tmp_path):
    assert input_arguments(bag_of(tmp_path, INPUTS | OTHERS), "zed", REMAPPINGS) == [
        "--topics",
        *sorted(INPUTS),
    ]


def test_a_bag_without_the_camera_is_refused_with_the_images_that_it_has(tmp_path):
    with pytest.raises(InputError, match=r"holds no /zed/left/image_rect; it has /rear/left/image_rect;"):
        input_arguments(bag_of(tmp_path, OTHERS | {"/zed/left/camera_info": INFO}), "zed", REMAPPINGS)


@pytest.mark.parametrize("metadata", [None, "", "rosbag2_bagfile_information: [", "version: 5"])
def test_without_a_list_of_its_topics_ours_are_moved_away(tmp_path, metadata):
    if metadata is not None:
        (tmp_path / "metadata.yaml").write_text(metadata)
    flag, *rules = input_arguments(tmp_path, "front", REMAPPINGS)
    assert flag == "--remap" and "/front/pair/handle:=/recorded/front/pair/handle" in rules
