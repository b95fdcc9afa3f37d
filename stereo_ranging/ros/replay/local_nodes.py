"""Runs the nodes as child processes that can reach only this host, with a node of our own among them."""

from __future__ import annotations

import gc
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile
from time import monotonic
from typing import IO, Any

import yaml

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros.messages.rclpy_types import is_installed
from stereo_ranging.ros.node_table import COMPOSED, NODES, needed_nodes
from stereo_ranging.ros.replay.shared_memory import Domain
from stereo_ranging.ros.runtime.transport import SUPERVISED_VARIABLE, host_only_environment
from stereo_ranging.ros.topics import NAMESPACE

_QUIET = ("--disable-rosout-logs", "--disable-external-lib-logs")
_POLL_S = 0.1
_STOP_TIMEOUT_S = 10.0
_PATIENCE_S = 600.0
"""The first start on a slow machine compiles the kernels."""


class LocalNodes:
    """A context manager. However it is left, no process and no shared memory stays behind."""

    def __init__(
        self, parameters: Parameters, names: Sequence[str] | None = None, ros_arguments: Sequence[str] = ()
    ) -> None:
        """Without `names`, the nodes are those that the parameters need."""
        self._names = [entry.name for entry in needed_nodes(parameters)] if names is None else names
        self.parameters = parameters
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._ros_arguments = ros_arguments
        self._logs: dict[str, IO[bytes]] = {}
        self._cleanup = ExitStack()

    @property
    def node_names(self) -> set[str]:
        """Of those that run now, in a process of their own or not."""
        is_composed = COMPOSED.name in self.processes
        return {entry.name for entry in needed_nodes(self.parameters)} if is_composed else set(self.processes)

    def __enter__(self) -> LocalNodes:
        if not is_installed("stereo_ranging/msg/Receipt"):
            raise InputError(
                "the nodes need ROS 2 and this package's messages; start through ./run, or build with colcon "
                "and source the workspace"
            )
        try:
            self._open()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _open(self) -> None:
        self._cleanup.enter_context(_signals_handled(_exit_on_signal, signal.SIGTERM, signal.SIGHUP))
        self._domain = Domain()
        self._cleanup.callback(self._domain.release)
        self.environment = host_only_environment() | {"ROS_DOMAIN_ID": str(self._domain.id)}
        self._config = self._cleanup.enter_context(TemporaryFile("w"))  # noqa: SIM115
        yaml.safe_dump({"/**": {"ros__parameters": self.parameters.values()}}, self._config)
        self._config.flush()
        self._cleanup.callback(self._stop_all)
        self._cleanup.callback(_free_what_an_interrupt_holds)
        for name in self._names:
            self.start(name)
        self._join_graph()

    def __exit__(self, *_: object) -> None:
        # A second Ctrl-C must not cut the clean-up short.
        with _signals_handled(signal.SIG_IGN, signal.SIGINT, always=True):
            self._cleanup.close()

    def start(self, name: str) -> None:
        module = next(entry.module for entry in (*NODES, COMPOSED) if entry.name == name)
        config = f"config:=/proc/self/fd/{self._config.fileno()}"
        arguments = ["--ros-args", "-r", f"__ns:={NAMESPACE}", "-p", config, *_QUIET, *self._ros_arguments]
        paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONSAFEPATH": "1"}
        if name not in self._logs:
            self._logs[name] = TemporaryFile("a+b")  # noqa: SIM115
        self.processes[name] = subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            env=self.environment | paths | {SUPERVISED_VARIABLE: "1"},
            stdin=subprocess.PIPE,
            stdout=self._logs[name],
            stderr=subprocess.STDOUT,
            pass_fds=[self._config.fileno()],
        )

    def kill(self, name: str) -> None:
        self.note_shared_memory()
        with self.processes.pop(name) as process:
            process.kill()

    def log(self, name: str) -> str:
        self._logs[name].seek(0)
        return self._logs[name].read().decode(errors="replace")

    def note_shared_memory(self) -> None:
        """Call this once the nodes are up: what a node has made cannot be told after it has crashed."""
        self._domain.note_files_of(process.pid for process in self.processes.values())

    def spin_until(self, is_done: Callable[[], object], awaited: str, timeout_s: float = _PATIENCE_S) -> None:
        deadline_s = monotonic() + timeout_s
        while not is_done():
            if monotonic() > deadline_s:
                raise InputError(f"the nodes gave no {awaited} within {timeout_s:g} s")
            self.spin_once(_POLL_S)

    def spin_once(self, timeout_s: float) -> None:
        self._executor.spin_once(timeout_s)
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise InputError(f"the {name} node stopped: {self._exit_reason(name)}")

    def _exit_reason(self, name: str) -> str:
        status = self.processes[name].returncode
        if status < 0:
            return f"it was ended by {signal.Signals(-status).name}"
        last_lines = self.log(name).strip().splitlines()[-1:]
        return last_lines[0] if status and last_lines else "it was told to stop"

    def _join_graph(self) -> None:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        context = rclpy.Context()
        with _environment(self.environment):
            rclpy.init(args=["replay", "--ros-args", *_QUIET], context=context)
            self._cleanup.callback(context.try_shutdown)
            self.node = rclpy.create_node(
                "replay", context=context, namespace=NAMESPACE, start_parameter_services=False
            )
        self._cleanup.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._cleanup.callback(self._executor.shutdown)
        self._executor.add_node(self.node)

    def _stop_all(self) -> None:
        self.note_shared_memory()
        for process in self.processes.values():
            if process.stdin:
                process.stdin.close()
        deadline_s = monotonic() + _STOP_TIMEOUT_S
        for process in self.processes.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline_s - monotonic(), 0))
            self.note_shared_memory()
            process.kill()
            if process.wait() == 0:
                self._domain.forget_files_of(process.pid)
        for log in self._logs.values():
            log.close()


def _free_what_an_interrupt_holds() -> None:
    """A half-made publisher in its traceback would keep our DDS participant alive past the clean-up."""
    interrupt = sys.exc_info()[1]
    if isinstance(interrupt, KeyboardInterrupt | SystemExit):
        traceback.clear_frames(interrupt.__traceback__)
        gc.collect()


def _exit_on_signal(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_IGN)
    raise SystemExit(128 + number)


@contextmanager
def _signals_handled(handler: Any, *numbers: int, always: bool = False) -> Iterator[None]:
    """Unless `always`, a signal that the program already handles is left to it."""
    is_main = threading.current_thread() is threading.main_thread()
    chosen = [n for n in numbers if is_main and (always or signal.getsignal(n) is signal.SIG_DFL)]
    previous = {number: signal.signal(number, handler) for number in chosen}
    try:
        yield
    finally:
        for number, old_handler in previous.items():
            signal.signal(number, old_handler or signal.SIG_DFL)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """The middleware takes its settings from nowhere else."""

    def become(wanted: Mapping[str, str]) -> None:
        for name in os.environ.keys() - wanted.keys():
            del os.environ[name]
        os.environ.update(wanted)

    previous = dict(os.environ)
    become(variables)
    try:
        yield
    finally:
        become(previous)
