"""Programs and files made for each release keep working.

Each folder here was written by its release: `0.1.0` by commit 2e425d2, and the other by the commit that
names it. Never edit them: a later release adds a folder of its own.
"""

import ast
import csv
import json
from argparse import _SubParsersAction
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pytest
import yaml
from node_helpers import GIVEN_BOXES, call, knocked_frames, needs_ros

from stereo_ranging.cli.arguments import command_parser
from stereo_ranging.cli.main import main
from stereo_ranging.core.offsets import Misalignment
from stereo_ranging.core.paths import MESSAGE_FOLDER
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import declarations
from stereo_ranging.parameters.loading import load_parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.topics import NAMESPACE

SURFACES = {
    path.parent: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*/surface.json"))
}


@pytest.fixture(params=SURFACES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def surface(release):
    return SURFACES[release]


def test_each_message_keeps_exactly_its_fields(surface):
    for name, released in surface["messages"].items():
        lines = (MESSAGE_FOLDER / f"{name}.msg").read_text().splitlines()
        assert [" ".join(words) for line in lines if (words := line.partition("#")[0].split())] == released


def test_each_parameter_takes_all_the_values_that_it_took(surface):
    for name, (default, allowed, was_live) in surface["parameters"].items():
        declared = declarations()[name]
        assert type(declared.default) is type(default), name
        assert declared.live or not was_live, name
        for value in (default, *allowed):
            assert declared.checked(name, value) == value


def test_a_config_that_sets_every_parameter_opens_whole(surface, tmp_path):
    values = {name: default for name, (default, _, _) in surface["parameters"].items()}
    path = tmp_path / "everything.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    assert load_parameters(path).values().items() >= values.items()


@pytest.mark.parametrize("name", ["kitti.yaml", "truck.yaml"])
def test_a_shipped_config_opens_whole(release, name):
    loaded = load_parameters(release / name).values()
    for group, keys in yaml.safe_load((release / name).read_text())["/**"]["ros__parameters"].items():
        assert {key: loaded[f"{group}.{key}"] for key in keys} == keys


@pytest.mark.parametrize("method", ["template", "bm", "sgm"])
def test_a_saved_calibration_applies_from_the_first_frame(release, method):
    path = release / "calibration.json"
    saved = json.loads(path.read_text())
    parameters = GIVEN_BOXES.with_values({"stereo.method": method, "calibration.file": str(path)})
    result = Pipeline(parameters).step(knocked_frames()[0])
    for key, estimate in (("vertical", result.vertical_offset), (method, result.disparity_offset)):
        assert {"offset_px": estimate.offset_px, "sigma_px": estimate.sigma_px} == saved["offsets"][key]
        assert estimate.status == "calibrated"
    assert result.misalignment == Misalignment(**saved.get("misalignment", {}))


def test_each_command_keeps_its_flags_and_their_choices(surface):
    (commands,) = (action for action in command_parser()._actions if isinstance(action, _SubParsersAction))
    for command, flags in surface["flags"].items():
        actions = {
            name: one
            for one in commands.choices[command]._actions
            for name in one.option_strings or [one.dest]
        }
        for flag, choices in flags.items():
            assert set(choices) <= set(actions[flag].choices or ()), command


def test_the_launch_file_keeps_its_arguments_and_their_defaults(surface):
    """Read and not run, as `launch` may be missing."""
    source = ast.parse((Path(__file__).parents[2] / "launch/stereo_ranging.launch.py").read_text())
    (table,) = (
        one.value for one in source.body if isinstance(one, ast.Assign) and one.targets[0].id == "ARGUMENTS"
    )
    defaults = {name: default for name, (default, _) in ast.literal_eval(table).items()}
    assert defaults.items() >= surface["launch_arguments"].items()


def test_each_table_begins_with_its_columns(surface, tmp_path):
    assert main(["range", "sim:traffic", "--frames", "1", "--no-report", "--out", str(tmp_path)]) == 0
    for name, columns in surface["columns"].items():
        header = next(csv.reader((tmp_path / name).read_text().splitlines()))
        assert header[: len(columns)] == columns


def test_the_python_names_keep_their_arguments_and_results(surface):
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
        "path": result.scene.path,
        "lead": result.scene.lead,
        "misalignment": result.misalignment,
        "motion": result.own_motion,
    }
    for part, names in surface["result_fields"].items():
        assert [name for name in names if not hasattr(parts[part], name)] == []
    with pytest.raises(InputError):
        open_recording("sim:nothing", parameters)


@needs_ros
def test_each_node_keeps_its_topics_services_and_parameter_groups():
    from rcl_interfaces.srv import ListParameters

    from stereo_ranging.ros.replay.player import Player

    names = sorted({name for one in SURFACES.values() for name in one["nodes"]})
    with LocalNodes(GIVEN_BOXES.with_values({"stereo.method": "bm"}), names) as nodes:
        Player(nodes).await_reports()
        queries = {
            "publishes": nodes.node.get_publisher_names_and_types_by_node,
            "reads": nodes.node.get_subscriber_names_and_types_by_node,
            "serves": nodes.node.get_service_names_and_types_by_node,
        }
        for name, released in chain.from_iterable(one["nodes"].items() for one in SURFACES.values()):
            for role, query in queries.items():
                found = {
                    f"{topic.removeprefix(NAMESPACE + '/')} {kind}"
                    for topic, kinds in query(name, NAMESPACE)
                    for kind in kinds
                }
                assert found >= set(released[role]), name
            listed = call(nodes, ListParameters, f"{name}/list_parameters", ListParameters.Request())
            assert {one.split(".")[0] for one in listed.result.names} >= set(released["groups"]), name
