"""A node's life as a process: start, work, and a clean exit."""

from __future__ import annotations

import ctypes
import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from functools import partial
from threading import Event, Thread
from time import monotonic
from typing import Any

import cv2
import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.replay.lockstep import LockstepLink
from stereo_ranging.ros.runtime.composed_link import ComposedLink
from stereo_ranging.ros.runtime.executor import executor_for
from stereo_ranging.ros.runtime.link import Link
from stereo_ranging.ros.runtime.stage_node import REPORT_PERIOD_S, StageNode
from stereo_ranging.ros.runtime.transport import SUPERVISED_VARIABLE, default_to_shipped_profile

_REFUSED_STATUS = 2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


NodeClass = Any
"""A subclass of `StageNode`."""


def run_node(create: NodeClass) -> None:
    run_nodes(lambda: [create])


def run_nodes(choose: Callable[[], Sequence[NodeClass]]) -> None:
    """`choose` is called once ROS has its arguments."""
    _keep_freed_memory()
    default_to_shipped_profile()
    stop = _stop_request()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        classes = choose()
        if not any(create.opencv_threads for create in classes):
            cv2.setNumThreads(1)
        _serve([create(make_link=partial(_link_for, len(classes) > 1)) for create in classes], stop)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED_STATUS)
    finally:
        rclpy.shutdown()


def _link_for(is_composed: bool, node: Node, parameters: Parameters) -> Link:
    return (LockstepLink if parameters.ros.lockstep else ComposedLink if is_composed else Link)(node)


def _keep_freed_memory() -> None:
    """glibc would give each image's pages back and fault them in again, which doubles a message's cost."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)
        mallopt(_M_ARENA_MAX, 1)  # A thread's own arena would be trimmed all the same.


def _stop_request() -> Event:
    """Notes a request to stop, even one that comes while the node is still starting."""
    stop = Event()

    def await_supervisor_end() -> None:
        # The pipe closes however the supervisor ends, even by SIGKILL.
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    if os.environ.get(SUPERVISED_VARIABLE):
        # The terminal's Ctrl-C is for the supervisor. A new session would also get a share of the CPU to
        # itself, which a node under `ros2 launch` does not.
        os.setpgrp()
        Thread(target=await_supervisor_end, daemon=True).start()
    return stop


def _serve(nodes: Sequence[StageNode], stop: Event) -> None:
    failures: list[Exception] = []

    def spin(*group: StageNode) -> None:
        try:
            executor = executor_for(*group)
            while not stop.is_set():
                executor.spin_once()  # The node's timers end it several times a second.
        except Exception as error:  # A process that has lost a node must end, so that it is respawned.
            failures.append(error)
            stop.set()

    # A full collection over all that was imported would hold up a frame for tens of milliseconds.
    gc.freeze()
    # The quick nodes share a thread: a frame then passes through them with no waking, on one core.
    groups = [[node for node in nodes if not node.is_slow], *([node] for node in nodes if node.is_slow)]
    threads = [Thread(target=spin, args=group, name=group[0].get_name()) for group in groups if group]
    for thread in threads:
        thread.start()
    while not stop.wait(REPORT_PERIOD_S):
        for node in nodes:  # One that is stuck cannot report for itself.
            if monotonic() - node.monitor.busy_since_s > REPORT_PERIOD_S:
                node.report()
    for thread in threads:
        thread.join()
    for node in nodes:
        node.destroy_node()
    if failures:
        raise failures[0]
