"""A node's life as a process: start, work, and a clean exit."""

from __future__ import annotations

import ctypes
import gc
import os
import signal
import sys
from collections.abc import Callable
from threading import Thread

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.replay.lockstep import LockstepLink
from stereo_ranging.ros.runtime.link import Link
from stereo_ranging.ros.runtime.stage_node import LinkFactory, StageNode
from stereo_ranging.ros.runtime.transport import SUPERVISED_VARIABLE, default_to_shipped_profile

_REFUSED_STATUS = 2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def run_node(create: Callable[[LinkFactory], StageNode], opencv_threads: int | None = 1) -> None:
    """Idle OpenCV threads spin, which other nodes would pay for, so only a node that needs them has them."""
    if opencv_threads:
        cv2.setNumThreads(opencv_threads)
    _keep_freed_memory()
    default_to_shipped_profile()
    stop = _Stop()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        _serve(create(_link_for), stop)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED_STATUS)
    finally:
        rclpy.shutdown()


def _link_for(node: Node, parameters: Parameters) -> Link:
    return LockstepLink(node) if parameters.ros.lockstep else Link(node)


def _keep_freed_memory() -> None:
    """glibc would give each image's pages back and fault them in again, which doubles a message's cost."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


class _Stop:
    """Notes a request to stop, even one that comes while the node is still starting."""

    def __init__(self) -> None:
        self._is_requested = False
        self._action: Callable[[], None] = lambda: None
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: self._request())
        if os.environ.get(SUPERVISED_VARIABLE):
            Thread(target=self._await_supervisor_end, daemon=True).start()

    def then(self, action: Callable[[], None]) -> None:
        self._action = action
        if self._is_requested:
            action()

    def _request(self) -> None:
        self._is_requested = True
        self._action()

    def _await_supervisor_end(self) -> None:
        # The pipe closes however the supervisor ends, even by SIGKILL.
        os.read(sys.stdin.fileno(), 1)
        self._request()


def _serve(node: StageNode, stop: _Stop) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def receive() -> None:
        while not node.inbox.is_closed:
            node.survive(executor.spin_once)

    # A full collection over all that was imported would hold up a frame for tens of milliseconds.
    gc.freeze()
    node.start()
    receiver = Thread(target=receive, daemon=True)
    receiver.start()
    stop.then(node.inbox.close)
    node.work()
    executor.create_task(lambda: None)
    receiver.join()
    executor.shutdown()
    node.destroy_node()
