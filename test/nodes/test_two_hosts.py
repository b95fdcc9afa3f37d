"""The graph across a cable, under the vehicle profile. Each host is a set of namespaces with no way out."""

import subprocess
import sys

from namespaces import OWN_MEMORY, OWN_PROCESSES, ip, run_on_own_host, vehicle_environment
from node_helpers import (
    PATIENCE_S,
    REPEATABLE,
    assert_as_in_one_process,
    frames_without_odometry,
    needs_ros,
    play_until,
)

from stereo_ranging.ros import topics
from stereo_ranging.ros.replay import local_nodes

FAR_NODES = ("tracker", "rectification_offset")
# Fast DDS tells hosts apart by their machine id, or in version 2 by their addresses.
FAR_HOST = f"""
{OWN_MEMORY}
printf '%032d' 2 >/dev/shm/id
if [ -e /etc/machine-id ]; then mount --bind /dev/shm/id /etc/machine-id; fi
echo made && read -r cable_is_in
ip address add 192.0.2.2/24 dev far && ip link set far up
for node in {" ".join(FAR_NODES)}; do "$0" -m stereo_ranging.ros.nodes.$node "$@" </dev/null & done
wait
"""


@needs_ros
def test_results_agree_across_two_hosts_and_resume_after_the_link_has_been_down():
    run_on_own_host(__file__)


def start_far_host(environment):
    settings = [f"{name}.enabled:=false" for name in ("rectification", "motion")]
    arguments = [
        "--ros-args",
        "-r",
        "__ns:=/stereo_ranging",
        *(word for one in settings for word in ("-p", one)),
    ]
    command = [
        "unshare",
        "--net",
        "--mount",
        *OWN_PROCESSES,
        "sh",
        "-ec",
        FAR_HOST,
        sys.executable,
        *arguments,
    ]
    host = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert host.stdout.readline() == b"made\n"
    ip(f"link set far netns {host.pid}")
    host.stdin.write(b"\n")
    host.stdin.flush()


def drive_the_near_host():
    from stereo_ranging.ros.replay.player import Player

    environment = vehicle_environment()
    local_nodes.host_only_environment = lambda: environment
    with local_nodes.LocalNodes(REPEATABLE, ["detection", "template_match", "object_refiner"]) as nodes:
        domain_id = nodes.node.context.get_domain_id()
        start_far_host(environment | {"ROS_DOMAIN_ID": str(domain_id), "ROS_LOG_DIR": "/dev/shm"})
        player, frames = Player(nodes), frames_without_odometry()
        player.send_rig(frames[0])
        assert_as_in_one_process(player)
        # No handle opens on the far host, so these frames have come as images.
        player.reports.clear()
        play_until(
            player, lambda _: int(figures_of(player, "rectification_offset").get("frames", 0)), frames=frames
        )

        assert nodes.node.count_publishers(topics.TRACKS) == 1
        ip("link set near down")
        player.await_reports()
        player.results.clear()
        player.play(map(player.inputs, frames[:20]), rate_hz=10)
        assert not player.results
        # A lease that ran out just after the link's return would lose a frame. The far host's lasts at most
        # a second longer than ours, which two reports cover.
        nodes.spin_until(
            lambda: not nodes.node.count_publishers(topics.TRACKS), "end of the lease", PATIENCE_S
        )
        player.await_reports()
        ip("link set near up")
        play_until(player, lambda result: result.scene.tracks, frames=frames)
        assert_as_in_one_process(player)


def figures_of(player, name):
    return player.reports[name].figures if name in player.reports else {}


if __name__ == "__main__":
    drive_the_near_host()
