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
from typing import Any

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.replay.lockstep import LockstepLink
from stereo_ranging.ros.runtime.composed_link import ComposedLink
from stereo_ranging.ros.runtime.dead_ports import dead_ports_held
from stereo_ranging.ros.runtime.link import Link
from stereo_ranging.ros.runtime.stage_node import StageNode
from stereo_ranging.ros.runtime.transport import SUPERVISED_VARIABLE, default_to_shipped_profile

_REFUSED_STATUS = 2
_DIAGNOSTICS_PERIOD_S = 1.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


NodeClass = Any
"""A subclass of `StageNode`, made from a `LinkFactory` alone."""


def run_node(create: NodeClass) -> None:
    run_nodes(lambda: [create])


def run_nodes(choose: Callable[[], Sequence[NodeClass]]) -> None:
    """Each works in a thread of its own. `choose` is called once ROS has its arguments."""
    _keep_freed_memory()
    default_to_shipped_profile()
    stop = _stop_request()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        with dead_ports_held():
            classes = choose()
            if not any(create.opencv_threads for create in classes):
                cv2.setNumThreads(1)
            nodes = [create(partial(_link_for, len(classes) > 1)) for create in classes]
        _serve(nodes, stop)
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
        Thread(target=await_supervisor_end, daemon=True).start()
    return stop


def _serve(nodes: Sequence[StageNode], stop: Event) -> None:
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)

    def spin_once() -> None:
        try:
            executor.spin_once()
        except Exception:
            # rclpy marks what it takes from as busy, and does not undo that when the taking raises.
            for entity in (entity for node in nodes for entity in (*node.services, *node.subscriptions)):
                vars(entity)["_executor_event"] = False
            raise

    def spin() -> None:
        while not stop.is_set():
            nodes[0].survive(spin_once)

    def report() -> None:
        while not stop.wait(_DIAGNOSTICS_PERIOD_S):
            for node in nodes:
                node.survive(node.report)

    def work(node: StageNode) -> None:
        try:
            node.work(stop.is_set)
        finally:
            stop.set()  # A process that has lost a node must end, so that it is respawned.

    # A full collection over all that was imported would hold up a frame for tens of milliseconds.
    gc.freeze()
    threads = [Thread(target=work, args=[node], name=node.get_name()) for node in nodes]
    threads.append(Thread(target=report))
    spinner = Thread(target=spin, daemon=True)
    for thread in (spinner, *threads):
        thread.start()
    for thread in threads:
        thread.join()
    executor.create_task(lambda: None)
    spinner.join()
    executor.shutdown()
    for node in nodes:
        node.destroy_node()
