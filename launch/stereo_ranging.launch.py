"""Starts the nodes that the chosen method needs, and if asked plays a bag and opens rviz.

`ros2 launch` runs this in the system's Python, so it imports only those of our modules that need no NumPy.
"""

import os
import posixpath
from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from stereo_ranging.core.paths import CONFIG_FOLDER, user_path
from stereo_ranging.detection.box_source import MODEL_VARIABLE, with_box_source
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.loading import load_parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.bag_inputs import input_arguments
from stereo_ranging.ros.node_table import COMPOSED, RESPAWN_DELAY_S, needed_nodes
from stereo_ranging.ros.runtime.transport import default_to_shipped_profile

PLAY_DELAY_S = 5

ARGUMENTS = {
    "method": ("", "template, bm or sgm; empty leaves it to the config"),
    "boxes": ("", "auto, model, recorded (the detections topic) or stereo; empty leaves it to the config"),
    "config": ("", "A YAML file of parameters, or the name of a shipped one, such as kitti.yaml"),
    "model": ("", "The ONNX detector's file"),
    "calibration": ("", "The file in which learnt offsets are kept between runs"),
    "camera_calibration": ("", "A ROS, Kalibr, OpenCV, EuRoC or ZED calibration, in place of camera_info"),
    "namespace": ("stereo_ranging", "Of the nodes and their results"),
    "camera": ("/stereo", "The namespace of the camera's topics"),
    "left_image": ("", "The left image's topic, where it is not under camera"),
    "right_image": ("", "The right image's topic, where it is not under camera"),
    "left_info": ("", "The left camera_info topic, where it is not beside the image"),
    "right_info": ("", "The right camera_info topic, where it is not beside the image"),
    "radar": ("/radar", "RadarScan, RadarTracks or PointCloud2; optional"),
    "odometry": ("/odom", "nav_msgs/Odometry; optional"),
    "detections": ("/detections", "Another detector's boxes, as vision_msgs or yolo_msgs; optional"),
    "bag": ("", "A rosbag2 to play"),
    "use_sim_time": ("", "true or false; empty means true with a bag, and else leaves it to the config"),
    "composed": ("false", "Run all the nodes in one process, which needs less memory and time"),
    "rviz": ("false", "Open rviz with the shipped layout"),
}


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def start(context):
    """Checks the arguments here, once: a node that refused them would only be respawned."""
    given = {name: context.launch_configurations[name].strip() for name in ARGUMENTS}
    config = config_file(given["config"])
    overrides = parameter_overrides(given)
    parameters = load_parameters(config).with_values(overrides)
    check_box_source(parameters, given)
    clock = clock_setting(given)
    texts = {"config": str(config or ""), **overrides}
    settings = {name: ParameterValue(text, value_type=str) for name, text in texts.items()}
    actions = [
        Node(
            package="stereo_ranging",
            executable=entry.name,
            namespace=given["namespace"] or None,
            parameters=[{**settings, **clock}],
            remappings=remappings(given),
            respawn=True,
            respawn_delay=RESPAWN_DELAY_S,
            output="screen",
        )
        for entry in ([COMPOSED] if is_true(given, "composed") else needed_nodes(parameters))
    ]
    if given["bag"]:
        actions.append(bag_player(existing(given["bag"], "bag"), given))
    if is_true(given, "rviz"):
        actions.append(rviz(given["namespace"], parameters.input.vehicle_frame, clock))
    # The player needs the large-image profile as well, since a sender's buffers are what overflow.
    # The group keeps it from the processes of a launch file that includes this one.
    choose_profile = OpaqueFunction(function=lambda _: default_to_shipped_profile())
    return [GroupAction([choose_profile, *actions])]


def config_file(name):
    if not name:
        return None
    is_shipped = not Path(name).exists() and (CONFIG_FOLDER / name).is_file()
    return CONFIG_FOLDER / name if is_shipped else existing(name, "config")


def parameter_overrides(given):
    values = {
        "stereo.method": given["method"],
        "detection.boxes": given["boxes"],
        "detection.model": given["model"] and existing(given["model"], "model"),
        "camera.calibration_file": given["camera_calibration"]
        and existing(given["camera_calibration"], "camera_calibration"),
        "calibration.file": given["calibration"] and absolute(given["calibration"]),
    }
    return {name: str(value) for name, value in values.items() if value}


def check_box_source(parameters, given):
    detection = parameters.detection
    if detection.boxes == "model" and not (detection.model or os.environ.get(MODEL_VARIABLE)):
        raise InputError("boxes:=model needs model:=FILE; `stereo-ranging download-model` fetches one")
    with_box_source(parameters, has_recorded_boxes=True)  # It refuses a model that is not there.
    namespace = posixpath.join("/", given["namespace"])
    ours = posixpath.join(namespace, topics.DETECTIONS)
    if posixpath.join(namespace, given["detections"]) == ours:
        raise InputError(f"the nodes publish their own {ours}; change namespace:= or detections:=")


def clock_setting(given):
    if given["use_sim_time"]:
        return {"use_sim_time": is_true(given, "use_sim_time")}
    return {"use_sim_time": True} if given["bag"] else {}


def remappings(given):
    names = {
        topics.RADAR: given["radar"],
        topics.ODOMETRY: given["odometry"],
        topics.BOXES: given["detections"],
    }
    sides = {"left": (topics.LEFT_IMAGE, topics.LEFT_INFO), "right": (topics.RIGHT_IMAGE, topics.RIGHT_INFO)}
    for side, (our_image, our_info) in sides.items():
        image = given[f"{side}_image"].removesuffix(topics.COMPRESSED) or posixpath.join(
            given["camera"], our_image
        )
        names[our_image] = image
        names[our_image + topics.COMPRESSED] = image + topics.COMPRESSED
        names[our_info] = given[f"{side}_info"] or posixpath.join(posixpath.dirname(image), "camera_info")
    return [(ours, theirs) for ours, theirs in names.items() if theirs]


def bag_player(bag, given):
    """A bag may hold an earlier run's results, which must not reach the nodes."""
    chosen = input_arguments(bag, given["namespace"], dict(remappings(given)))
    command = ["ros2", "bag", "play", str(bag), "--delay", str(PLAY_DELAY_S), "--clock", *chosen]
    return ExecuteProcess(cmd=command, name="bag_player", output="screen")


def rviz(namespace, vehicle_frame, clock):
    """The layout's topics are relative, so it follows the namespace."""
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(CONFIG_FOLDER / "stereo_ranging.rviz"), "-f", vehicle_frame],
        parameters=[clock] if clock else None,
    )


def absolute(name):
    return user_path(name).absolute()


def existing(name, argument):
    path = absolute(name)
    if not path.exists():
        raise InputError(f"{argument}:={name} names {path}, which does not exist")
    return path


def is_true(given, argument):
    word = given[argument].lower()
    if word not in ("true", "false", "1", "0"):
        raise InputError(f"{argument} must be true or false, not {given[argument]!r}")
    return word in ("true", "1")
