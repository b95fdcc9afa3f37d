"""The launch file: what it would start for given arguments, and then a real start under launch_testing."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from stereo_ranging.core.paths import CONFIG_FOLDER
from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.errors import InputError

LAUNCH_FILE = Path(__file__).parents[2] / "launch/stereo_ranging.launch.py"
NO_LAUNCH = "needs ROS 2's launch packages, which the wheels lack: source a distribution"


@pytest.fixture
def planned(monkeypatch, tmp_path):
    """The actions that arguments lead to, with their substitutions made but nothing started."""
    launch_ros = pytest.importorskip("launch_ros", reason=NO_LAUNCH)
    from launch.actions import ExecuteProcess

    from launch import LaunchContext

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    launch_file = runpy.run_path(str(LAUNCH_FILE))

    def plan(**arguments):
        context = LaunchContext()
        context.launch_configurations.update(arguments)
        *declarations, start = launch_file["generate_launch_description"]().entities
        for declaration in declarations:
            declaration.visit(context)
        (group,) = start.visit(context)
        processes = [action for action in group.get_sub_entities() if isinstance(action, ExecuteProcess)]
        named = {}
        for process in processes:
            is_node = isinstance(process, launch_ros.actions.Node)
            if is_node:
                process._perform_substitutions(context)
            named[process.node_executable if is_node else "player"] = process
        return named

    return plan


def words(process):
    return ["".join(getattr(part, "text", "") for part in word) for word in process.cmd]


def parameters(node):
    arguments = words(node)
    return read_yaml(Path(arguments[arguments.index("--params-file") + 1]))["/**"]["ros__parameters"]


def test_the_config_or_the_argument_chooses_the_nodes(planned, tmp_path):
    config = tmp_path / "my rig: 1.yaml"
    config.write_text("/**:\n  ros__parameters:\n    stereo.method: sgm\n")
    always = {"detection", "rectification_offset", "tracker"}
    assert set(planned(config=str(config))) == always | {"dense_disparity", "radar_refiner"}
    nodes = planned(config=str(config), method="template")
    assert set(nodes) == always | {"template_match", "object_refiner"}
    assert parameters(nodes["tracker"]) == {"config": str(config), "stereo.method": "template"}


def test_composed_is_one_process_with_the_same_parameters_and_topics(planned):
    (name, process), tracker = (
        *planned(composed="true", camera="/front").items(),
        planned(camera="/front")["tracker"],
    )
    assert name == "composed" and parameters(process) == parameters(tracker)
    assert process.expanded_remapping_rules == tracker.expanded_remapping_rules


def test_files_are_found_from_the_callers_folder_or_among_the_shipped(planned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.onnx").touch()
    assert parameters(
        planned(config="truck.yaml", model="net.onnx", calibration="new.json")["detection"]
    ) == {
        "config": str(CONFIG_FOLDER / "truck.yaml"),
        "detection.model": str(tmp_path / "net.onnx"),
        "calibration.file": str(tmp_path / "new.json"),
    }


def test_camera_info_and_compressed_images_follow_the_image_topic(planned):
    node = planned(camera="/front/", right_image="/cam3/image_raw/compressed", radar="/ars/scan")["detection"]
    assert dict(node.expanded_remapping_rules) == {
        "left/image_rect": "/front/left/image_rect",
        "left/image_rect/compressed": "/front/left/image_rect/compressed",
        "left/camera_info": "/front/left/camera_info",
        "right/image_rect": "/cam3/image_raw",
        "right/image_rect/compressed": "/cam3/image_raw/compressed",
        "right/camera_info": "/cam3/camera_info",
        "radar": "/ars/scan",
        "odometry": "/odom",
        "boxes": "/detections",
    }


def test_a_bag_is_played_with_its_clock_and_rviz_joins_the_namespace(planned, tmp_path):
    processes = planned(bag=str(tmp_path), rviz="True", namespace="front")
    assert words(processes["player"])[:7] == ["ros2", "bag", "play", str(tmp_path), "--delay", "5", "--clock"]
    assert "/front/tracks:=/recorded/front/tracks" in words(processes["player"])
    assert words(processes["rviz2"])[1:5] == [
        "-d",
        str(CONFIG_FOLDER / "stereo_ranging.rviz"),
        "-f",
        "base_link",
    ]
    for name in ("tracker", "rviz2"):
        assert processes[name].expanded_node_namespace == "/front"
        assert parameters(processes[name])["use_sim_time"] is True


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "census"}, "must be one of template, bm, sgm"),
        ({"model": "absent.onnx"}, "absent.onnx, which does not exist"),
        ({"config": "absent.yaml"}, "absent.yaml, which does not exist"),
        ({"bag": "absent"}, "absent, which does not exist"),
        ({"rviz": "please"}, "rviz must be true or false"),
        ({"boxes": "model"}, "needs model:="),
        ({"namespace": "/"}, "the nodes publish their own"),
    ],
)
def test_a_bad_argument_stops_the_launch_before_any_node_starts(planned, monkeypatch, arguments, cause):
    monkeypatch.delenv("STEREO_RANGING_MODEL", raising=False)
    with pytest.raises(InputError, match=cause):
        planned(**arguments)


def test_a_missing_model_in_the_config_or_the_environment_stops_the_launch(planned, monkeypatch, tmp_path):
    config = tmp_path / "rig.yaml"
    config.write_text("/**:\n  ros__parameters:\n    detection.model: configured.onnx\n")
    monkeypatch.setenv("STEREO_RANGING_MODEL", "exported.onnx")
    with pytest.raises(InputError, match=r"no model file at .*configured.onnx"):
        planned(config=str(config))
    with pytest.raises(InputError, match=r"no model file at .*exported.onnx"):
        planned()
    assert "detection" in planned(boxes="stereo")


def test_the_launch_file_needs_none_of_the_libraries_that_the_systems_python_lacks():
    imports = [
        line for line in LAUNCH_FILE.read_text().splitlines() if line.startswith("from stereo_ranging")
    ]
    script = "\n".join([*imports, "import sys; print(*sys.modules)"])
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=LAUNCH_FILE.parents[1], text=True)
    assert "stereo_ranging.ros.node_table" in loaded.split()
    assert not {"numpy", "cv2", "numba", "rosbags"} & set(loaded.split())


def test_start_up_output_for_a_played_bag_respawn_and_clean_exit(data, tmp_path):
    for package in ("launch_testing", "launch_ros", "radar_msgs", "tf2_msgs", "vision_msgs"):
        pytest.importorskip(package, reason=NO_LAUNCH)
    checks = Path(__file__).with_name("launch_checks.py")
    command = [sys.executable, "-m", "launch_testing.launch_test", checks]
    environment = {**os.environ, "ROS_LOG_DIR": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
