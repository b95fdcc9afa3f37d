"""However a replay ends, it leaves no process and no shared memory, and it touches nobody else's."""

import fcntl
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from node_helpers import GIVEN_BOXES, PATIENCE_S, needs_ros

from stereo_ranging.errors import InputError
from stereo_ranging.ros.replay import shared_memory
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.runtime import transport

SUPERVISOR = """
import json, os
import rclpy
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.replay.local_nodes import LocalNodes

with LocalNodes(Parameters(), ["tracker"]) as nodes:
    nodes.spin_until(lambda: nodes.node.count_publishers("/diagnostics"), "tracker")
    domain_id = nodes.node.context.get_domain_id()
    print(json.dumps([os.getpid(), nodes.processes["tracker"].pid, domain_id]), flush=True)
    nodes.spin_until(lambda: False, "end")
"""


def segments_of(pid):
    """Its own segment and that one's lock. The names of ports are soon taken again by other runs."""
    held = [Path(os.path.realpath(descriptor)) for descriptor in Path(f"/proc/{pid}/fd").iterdir()]
    locks = [path for path in held if path.name.endswith("_el") and "port" not in path.name]
    return [*locks, *(path.with_name(path.name.removesuffix("_el")) for path in locks)]


def sockets_of(pid):
    held = {
        os.path.realpath(descriptor).rpartition("/")[2] for descriptor in Path(f"/proc/{pid}/fd").iterdir()
    }
    tables = [Path(f"/proc/{pid}/net/{name}") for name in ("udp", "udp6", "tcp", "tcp6")]
    rows = [row for table in tables if table.exists() for row in table.read_text().splitlines()[1:]]
    inode_column = 9
    return [row for row in rows if f"socket:[{row.split()[inode_column]}]" in held]


@needs_ros
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda one: one.name)
def test_a_signal_to_the_supervisor_leaves_nothing_of_the_nodes(ending):
    cleaner = shared_memory.Domain()  # For what a killed supervisor cannot remove: its own.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + SUPERVISOR
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, start_new_session=True
    ) as parent:
        # Fast DDS prints its own errors here too, as when a port is taken and it tries the next.
        answer = next(line for line in parent.stdout if line.startswith(b"["))
        parent_pid, node_pid, cleaner.id = json.loads(answer)
        node_has_ended = os.pidfd_open(node_pid)
        parent_files, node_files = segments_of(parent_pid), segments_of(node_pid)
        has_room_for_the_profile = b"fastdds_host.xml" in Path(f"/proc/{node_pid}/environ").read_bytes()
        sockets = sockets_of(parent_pid) + sockets_of(node_pid)
        cleaner.note_files_of([parent_pid])
        os.killpg(parent_pid, ending)
        assert parent.wait(PATIENCE_S) != 0
    assert select.select([node_has_ended], [], [], PATIENCE_S)[0]
    os.close(node_has_ended)
    assert not (has_room_for_the_profile and sockets)
    assert node_files and not any(path.exists() for path in node_files)
    if ending != signal.SIGKILL:
        assert not any(path.exists() for path in parent_files)
    cleaner.release()


@needs_ros
def test_a_killed_nodes_shared_memory_is_removed():
    with LocalNodes(GIVEN_BOXES, ["tracker"]) as nodes:
        nodes.spin_until(lambda: nodes.node.count_publishers("/diagnostics"), "tracker")
        files = segments_of(nodes.processes["tracker"].pid)
        nodes.kill("tracker")
        assert files and all(path.exists() for path in files)
    assert not any(path.exists() for path in files)


@needs_ros
def test_a_node_that_cannot_start_gives_its_cause_in_one_line():
    parameters = GIVEN_BOXES.with_values({"detection.boxes": "model", "detection.model": "/no/such.onnx"})
    with (
        LocalNodes(parameters, ["detection"]) as nodes,
        pytest.raises(
            InputError, match=r"^the detection node stopped: there is no model file at /no/such.onnx"
        ),
    ):
        nodes.spin_until(lambda: False, "end", PATIENCE_S)


def test_only_our_own_unused_files_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(shared_memory, "SHARED_MEMORY_FOLDER", tmp_path)
    older = ["fastdds_01d", "lttng-ust-wait-6"]
    for name in older:
        (tmp_path / name).touch()
    domain = shared_memory.Domain()
    port = 7400 + 250 * domain.id
    ours = ["fastdds_abc", "fastdds_abc_el", f"fastdds_port{port}", f"sem.fastdds_port{port}_mutex"]
    ours.append("lttng-ust-wait-8")
    others = ["fastdds_def", f"fastdds_port{port + 250}", f"fastdds_port{port + 1}", "fast_car"]
    for name in ours + others:
        (tmp_path / name).touch()
    with (tmp_path / "fastdds_abc_el").open(), (tmp_path / "fastdds_01d").open():
        domain.note_files_of([os.getpid()])
    with (tmp_path / f"fastdds_port{port + 1}_el").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        domain.release()
    assert {path.name for path in tmp_path.iterdir()} == {*others, *older, Path(lock.name).name}


def test_two_runs_never_share_a_domain():
    domains = [shared_memory.Domain() for _ in range(20)]
    assert len({domain.id for domain in domains}) == 20
    for domain in domains:
        domain.release()


def test_a_vehicles_settings_do_not_reach_a_replay(monkeypatch):
    outward = {"ROS_DISCOVERY_SERVER": "x", "ROS_STATIC_PEERS": "x", "FASTRTPS_DEFAULT_PROFILES_FILE": "x"}
    for name, value in (outward | {"RMW_IMPLEMENTATION": "x", "ROS_AUTOMATIC_DISCOVERY_RANGE": "x"}).items():
        monkeypatch.setenv(name, value)
    assert "x" not in transport.host_only_environment().values()


AFTER_A_NODE = """
import os, rclpy.node
from stereo_ranging.ros.runtime import transport

transport._NEEDED_BYTES = 0
for _ in range(2):
    transport._is_host_profile_in_force.cache_clear()
    print(transport.host_only_environment()["ROS_AUTOMATIC_DISCOVERY_RANGE"])
    os.environ.update(transport.host_only_environment())
    context = rclpy.Context()
    rclpy.init(context=context)
    rclpy.create_node("earlier", context=context).destroy_node()
    context.shutdown()
"""


@needs_ros
def test_the_profile_is_relied_on_only_until_the_process_has_made_a_node():
    domain = shared_memory.Domain()
    environment = os.environ | {"ROS_DOMAIN_ID": str(domain.id)}
    ranges = subprocess.check_output([sys.executable, "-c", AFTER_A_NODE], env=environment, text=True)
    domain.release()
    assert ranges.split() == ["SYSTEM_DEFAULT", "LOCALHOST"]


@pytest.mark.parametrize(
    ("setting", "profile"),
    [
        ({}, "fastdds_vehicle.xml"),
        ({"ROS_LOCALHOST_ONLY": "1"}, "fastdds_host.xml"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, "fastdds_host.xml"),
        ({"ROS_DISCOVERY_SERVER": "x"}, ""),
    ],
)
def test_a_node_takes_a_shipped_profile_that_respects_the_users_choice(monkeypatch, setting, profile):
    monkeypatch.setattr(os, "environ", dict(setting))
    monkeypatch.setattr(transport, "_NEEDED_BYTES", 0)
    transport.default_to_shipped_profile()
    assert {Path(os.environ.get(name, "")).name for name in transport.profile_variables()} == {profile}


def test_a_node_with_little_shared_memory_as_in_a_container_takes_udp_unless_it_is_confined(monkeypatch):
    monkeypatch.setattr(transport, "_NEEDED_BYTES", 1 << 60)
    for setting, profile in ({}, "fastdds_udp.xml"), ({"ROS_LOCALHOST_ONLY": "1"}, ""):
        monkeypatch.setattr(os, "environ", setting)
        transport.default_to_shipped_profile()
        assert Path(os.environ.get("FASTDDS_DEFAULT_PROFILES_FILE", "")).name == profile


def test_the_old_name_of_the_profile_is_left_out_only_beside_fast_dds_3(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    assert "FASTRTPS_DEFAULT_PROFILES_FILE" in transport.profile_variables()
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/libfastdds.so.3.2").touch()
    assert transport.profile_variables() == ("FASTDDS_DEFAULT_PROFILES_FILE",)
