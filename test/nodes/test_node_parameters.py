"""ROS parameters follow the declarations. The nodes here live in this process, on this host only."""

from importlib import import_module

import pytest
from node_helpers import GIVEN_BOXES, needs_ros

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters, declarations
from stereo_ranging.ros.node_table import NODES, needed_nodes
from stereo_ranging.ros.replay.local_nodes import LocalNodes

pytestmark = needs_ros
TIMEOUT = "ros.silence_timeout_s"


@pytest.fixture(scope="module")
def context():
    with LocalNodes(GIVEN_BOXES, names=[]) as nodes:
        yield nodes.node.context


@pytest.fixture
def configured(context):
    from rclpy.node import Node

    from stereo_ranging.ros.runtime.node_parameters import NodeParameters

    made = []

    def configure(*settings):
        arguments = ["--ros-args", *(word for setting in settings for word in ("-p", setting))]
        options = {"cli_args": arguments, "automatically_declare_parameters_from_overrides": True}
        made.append(Node("configured", context=context, **options))
        return made[-1], NodeParameters(made[-1], ["ros", "stereo"])

    yield configure
    for node in made:
        node.destroy_node()


def change(node, name, value):
    from rclpy.parameter import Parameter

    return node.set_parameters([Parameter(name, value=value)])[0]


def test_descriptors_carry_meaning_unit_range_and_whether_it_is_live(configured):
    node, _ = configured()
    timeout = node.describe_parameter(TIMEOUT)
    (span,) = timeout.floating_point_range
    assert timeout.description == f"{declarations()[TIMEOUT].meaning} [s]" and not timeout.read_only
    assert (span.from_value, span.to_value) == declarations()[TIMEOUT].bounds
    assert node.describe_parameter("stereo.disparity_range").integer_range[0].to_value == 512
    method = node.describe_parameter("stereo.method")
    assert method.read_only and "sgm" in method.additional_constraints
    assert not node.has_parameter("input.queue_size")


def test_live_changes_are_checked_and_one_serves_for_one_point_zero(configured):
    node, settings = configured(f"{TIMEOUT}:=2")
    assert settings.current.ros.silence_timeout_s == 2.0
    assert change(node, TIMEOUT, 3).successful
    for name, value in [(TIMEOUT, 9000), (TIMEOUT, 9000.0), (TIMEOUT, "soon"), ("stereo.method", "bm")]:
        assert not change(node, name, value).successful
    assert settings.current == Parameters().with_values({TIMEOUT: 3.0})


def test_an_unknown_key_is_refused_with_the_nearest(configured):
    with pytest.raises(InputError, match=r"nearest known one is input\.queue_size"):
        configured("input.que_size:=3")


def test_a_config_file_from_any_editor_with_ros_own_settings(configured, tmp_path):
    from stereo_ranging.ros.runtime import qos

    lines = [
        "/**:",
        "  ros__parameters:",
        "    use_sim_time: true",
        "    ros: {silence_timeout_s: 5e-1, max_latency_ms: 1}",
        "    stereo.method: bm",
        "    qos_overrides./radar.subscription.reliability: best_effort",
    ]
    path = tmp_path / "config.yaml"
    path.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    node, settings = configured(f"config:={path}", "stereo.method:=sgm")
    expected = {TIMEOUT: 0.5, "ros.max_latency_ms": 1.0, "stereo.method": "sgm"}
    assert settings.current == Parameters().with_values(expected)
    assert node.get_clock().ros_time_is_active
    radar = qos.create_subscription(node, "sensor_msgs/msg/PointCloud2", "radar", qos.SMALL, print)
    assert (radar.qos_profile.reliability.name, radar.qos_profile.depth) == ("BEST_EFFORT", qos.SMALL.depth)


def test_some_node_declares_every_parameter():
    declared = {"ros"}
    for entry in NODES:
        node_class = getattr(import_module(entry.module), entry.name.title().replace("_", "") + "Node")
        declared.update(node_class.groups)
    assert declared == {name.split(".")[0] for name in declarations()}


@pytest.mark.parametrize(
    ("values", "optional"),
    [
        ({}, {"template_match", "object_refiner"}),
        ({"dense.enabled": True}, {"template_match", "object_refiner", "dense_disparity"}),
        ({"stereo.method": "sgm"}, {"dense_disparity", "radar_refiner"}),
    ],
)
def test_only_the_nodes_that_the_method_needs_are_started(values, optional):
    names = {entry.name for entry in needed_nodes(Parameters().with_values(values))}
    assert names == {"detection", "rectification_offset", "tracker"} | optional
