"""A node in a container on the host's network: it has the host's addresses, but its own shared memory."""

import subprocess
import sys
from pathlib import Path

from namespaces import OWN_PROCESSES, run_on_own_host, vehicle_environment
from node_helpers import PATIENCE_S, REPEATABLE, assert_as_in_one_process, knocked_frames, needs_ros

from stereo_ranging.ros.replay import local_nodes
from stereo_ranging.ros.runtime import transport

LOG = Path("/dev/shm/container.log")


@needs_ros
def test_a_node_in_a_container_works_or_names_the_mend():
    run_on_own_host(__file__)


def start_in_container(nodes, shared_memory):
    """The node chooses its own profile."""
    settings = {name: value for name, value in nodes.environment.items() if "PROFILES_FILE" not in name}
    script = f'mount -t tmpfs -o size={shared_memory} none /dev/shm && exec "$@"'
    node = [
        sys.executable,
        "-m",
        "stereo_ranging.ros.nodes.tracker",
        "--ros-args",
        "-r",
        "__ns:=/stereo_ranging",
    ]
    with LOG.open("w") as log:
        return subprocess.Popen(
            ["unshare", "--mount", *OWN_PROCESSES, "sh", "-c", script, "sh", *node],
            env=settings | {"ROS_LOG_DIR": "/dev/shm", transport.SUPERVISED_VARIABLE: "1"},
            stdin=subprocess.PIPE,
            stderr=log,
        )


def try_containers():
    from stereo_ranging.ros.replay.player import Player

    environment = vehicle_environment()
    local_nodes.host_only_environment = lambda: environment
    others = ["detection", "template_match", "rectification_offset", "object_refiner"]
    with local_nodes.LocalNodes(REPEATABLE, others) as nodes:
        player, frame = Player(nodes), knocked_frames()[0]
        player.send_rig(frame)
        with start_in_container(nodes, "64m"):  # Docker's default.
            assert_as_in_one_process(player)
        player.results.clear()
        with start_in_container(nodes, "1g"):
            for _ in range(10 * PATIENCE_S):
                player.play([player.inputs(frame)], rate_hz=10)
                if "--ipc=host" in LOG.read_text():
                    assert not player.results
                    return
        raise AssertionError(LOG.read_text())


if __name__ == "__main__":
    try_containers()
