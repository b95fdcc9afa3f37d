"""Programs and files made for release 0.1.0 (commit 2e425d2) keep working.

The folder `0.1.0` was written by that release. Never edit it: a later release adds a folder of its own.
"""

import ast
import csv
import json
from argparse import _SubParsersAction
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from node_helpers import GIVEN_BOXES, call, knocked_frames, needs_ros

from stereo_ranging.cli.arguments import command_parser
from stereo_ranging.cli.main import main
from stereo_ranging.core.paths import MESSAGE_FOLDER
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import declarations
from stereo_ranging.parameters.loading import load_parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.topics import NAMESPACE

RELEASE = Path(__file__).with_name("0.1.0")
SURFACE = json.loads((RELEASE / "surface.json").read_text())


@pytest.mark.parametrize("name", SURFACE["messages"])
def test_a_message_keeps_exactly_its_fields(name):
    lines = (MESSAGE_FOLDER / f"{name}.msg").read_text().splitlines()
    fields = [" ".join(words) for line in lines if (words := line.partition("#")[0].split())]
    assert fields == SURFACE["messages"][name]


def test_each_parameter_takes_all_the_values_that_it_took():
    for name, (default, allowed, was_live) in SURFACE["parameters"].items():
        declared = declarations()[name]
        assert type(declared.default) is type(default), name
        assert declared.live or not was_live, name
        for value in (default, *allowed):
            assert declared.checked(name, value) == value


def test_a_config_that_sets_every_parameter_opens_whole(tmp_path):
    values = {name: default for name, (default, _, _) in SURFACE["parameters"].items()}
    path = tmp_path / "everything.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    assert load_parameters(path).values().items() >= values.items()


@pytest.mark.parametrize("name", ["kitti.yaml", "truck.yaml"])
def test_a_shipped_config_opens_whole(name):
    loaded = load_parameters(RELEASE / name).values()
    for group, keys in yaml.safe_load((RELEASE / name).read_text())["/**"]["ros__parameters"].items():
        assert {key: loaded[f"{group}.{key}"] for key in keys} == keys


@pytest.mark.parametrize("method", ["template", "bm", "sgm"])
def test_a_saved_calibration_applies_from_the_first_frame(method):
    path = RELEASE / "calibration.json"
    saved = json.loads(path.read_text())["offsets"]
    parameters = GIVEN_BOXES.with_values({"stereo.method": method, "calibration.file": str(path)})
    result = Pipeline(parameters).step(knocked_frames()[0])
    for key, estimate in (("vertical", result.vertical_offset), (method, result.disparity_offset)):
        assert {"offset_px": estimate.offset_px, "sigma_px": estimate.sigma_px} == saved[key]
        assert estimate.status == "calibrated"


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_command_keeps_its_flags_and_their_choices(command):
    (commands,) = (action for action in command_parser()._actions if isinstance(action, _SubParsersAction))
    actions = {
        name: one for one in commands.choices[command]._actions for name in one.option_strings or [one.dest]
    }
    for flag, choices in SURFACE["flags"][command].items():
        assert set(choices) <= set(actions[flag].choices or ())


def test_the_launch_file_keeps_its_arguments_and_their_defaults():
    """Read and not run, as `launch` may be missing."""
    source = ast.parse((Path(__file__).parents[2] / "launch/stereo_ranging.launch.py").read_text())
    (table,) = (
        one.value for one in source.body if isinstance(one, ast.Assign) and one.targets[0].id == "ARGUMENTS"
    )
    defaults = {name: default for name, (default, _) in ast.literal_eval(table).items()}
    assert defaults.items() >= SURFACE["launch_arguments"].items()


def test_each_table_begins_with_its_columns(tmp_path):
    assert main(["range", "sim:traffic", "--frames", "1", "--no-report", "--out", str(tmp_path)]) == 0
    for name, columns in SURFACE["columns"].items():
        header = next(csv.reader((tmp_path / name).read_text().splitlines()))
        assert header[: len(columns)] == columns


def test_the_python_names_keep_their_arguments_and_results():
    parameters = load_parameters(config=None, settings=["dense.enabled=true", "stereo.disparity_range=32"])
    recording = open_recording(source="sim:traffic", parameters=parameters, topics=None)
    pipeline = Pipeline(parameters=parameters, has_boxes=recording.has_boxes)
    assert pipeline.step(frame=next(recording.frames())).scene.objects
    first, *later = knocked_frames()[:4]
    result = [pipeline.step(frame) for frame in (replace(first, unrelated=True), *later)][-1]
    ranged = result.scene.objects[0]
    parts = {
        "result": result,
        "scene": result.scene,
        "track": result.scene.tracks[0],
        "object": ranged,
        "detection": ranged.detection,
        "box": ranged.detection.box,
        "point": ranged.closest_point,
        "offset": result.vertical_offset,
        "map": result.disparity_map,
    }
    for part, names in SURFACE["result_fields"].items():
        assert [name for name in names if not hasattr(parts[part], name)] == []
    with pytest.raises(InputError):
        open_recording("sim:nothing", parameters)


@needs_ros
def test_each_node_keeps_its_topics_services_and_parameter_groups():
    from rcl_interfaces.srv import ListParameters

    from stereo_ranging.ros.replay.player import Player

    with LocalNodes(GIVEN_BOXES.with_values({"stereo.method": "bm"}), list(SURFACE["nodes"])) as nodes:
        Player(nodes).await_reports()
        queries = {
            "publishes": nodes.node.get_publisher_names_and_types_by_node,
            "reads": nodes.node.get_subscriber_names_and_types_by_node,
            "serves": nodes.node.get_service_names_and_types_by_node,
        }
        for name, released in SURFACE["nodes"].items():
            for role, query in queries.items():
                found = {
                    f"{topic.removeprefix(NAMESPACE + '/')} {kind}"
                    for topic, kinds in query(name, NAMESPACE)
                    for kind in kinds
                }
                assert found >= set(released[role]), name
            listed = call(nodes, ListParameters, f"{name}/list_parameters", ListParameters.Request())
            assert {one.split(".")[0] for one in listed.result.names} >= set(released["groups"]), name
