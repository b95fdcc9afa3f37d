"""Replay through the real nodes, in lockstep: the same results as `Pipeline`, with no frame dropped.

Each node answers each message with a receipt that lists what it has published meanwhile. Counting those, we
know when nothing is under way any more, and only then send what comes next.
"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from stereo_ranging.core.offsets import AS_STATED
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import Frame
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.calibration import (
    MOUNT_UPDATE,
    RIG_DYNAMICS,
    RIG_STATE,
    read_dynamics,
    read_misalignment,
    read_mount_update,
    read_own_motion,
)
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.planning import PLANNING_TYPES, with_planning
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.scenes import read_result
from stereo_ranging.ros.replay.frame_inputs import (
    INPUT_TYPES,
    Input,
    box_inputs,
    camera_inputs,
    rig_input,
    side_inputs,
)
from stereo_ranging.ros.replay.local_nodes import LocalNodes

_US = "replay"
_RESET = "stereo_ranging/msg/Reset"
_RESULT_TYPES = {
    topics.TRACKS: "stereo_ranging/msg/TrackedScene",
    topics.RIG_STATE: RIG_STATE,
    topics.MOUNT_UPDATE: MOUNT_UPDATE,
    topics.RIG_DYNAMICS: RIG_DYNAMICS,
    **PLANNING_TYPES,
}


class Graph:
    """A context manager, otherwise used as `Pipeline` is."""

    def __init__(self, parameters: Parameters, has_boxes: bool = True) -> None:
        self.parameters = parameters = with_box_source(parameters, has_boxes)
        # The calibration file is only read, so that a replay can be repeated.
        self.nodes = LocalNodes(parameters.with_values({"ros.lockstep": True, "calibration.save": False}))
        self._subscriptions = {(_US, topic) for topic in _RESULT_TYPES}
        self._ready: set[str] = set()
        self._published: Counter[str] = Counter()
        self._answered: Counter[tuple[str, str]] = Counter()
        self._refusals: list[str] = []
        self._warnings: list[str] = []
        self._heard: dict[str, Message] = {}
        self._rig: object = None

    def __enter__(self) -> Graph:
        with ExitStack() as on_failure:
            on_failure.enter_context(self.nodes)
            self._connect()
            self.nodes.spin_until(lambda: self._ready >= self.nodes.processes.keys(), "sign of life")
            self.nodes.note_shared_memory()
            self._settle()
            on_failure.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.nodes.__exit__()

    def step(self, frame: Frame) -> FrameResult:
        if frame.unrelated:
            self._exchange([(topics.RESET, new_message(_RESET, unrelated=True))])
        if frame.pair.rig is not self._rig:
            self._rig = frame.pair.rig
            self._exchange([rig_input(frame)])
        self._exchange(side_inputs(frame, self.parameters))
        self._exchange(box_inputs(frame, self.parameters))  # First, so that the pair need not wait for them.
        self._heard.pop(topics.TRACKS, None)
        mount = self._heard.get(topics.MOUNT_UPDATE)  # As learnt before this frame.
        self._exchange(camera_inputs(frame, self.parameters))
        if topics.TRACKS not in self._heard:
            raise InputError(f"the nodes gave no result for frame {frame.index}")
        result, state = read_result(self._heard[topics.TRACKS]), self._heard[topics.RIG_STATE]
        # These nodes get no TF, so their vehicle frame lies on the ground.
        return replace(
            result,
            scene=with_planning(result.scene, self._heard).with_ground_at(frame.pair.rig.ground_z_m),
            misalignment=read_misalignment(state.misalignment),
            own_motion=read_own_motion(state.own_motion),
            mount_error=read_mount_update(mount) if mount else AS_STATED,
            dynamics=read_dynamics(self._heard[topics.RIG_DYNAMICS]),
        )

    def _connect(self) -> None:
        # These need rclpy, whose absence has been named by now.
        from stereo_ranging.ros.replay import lockstep
        from stereo_ranging.ros.runtime import qos

        node = self.nodes.node
        self._window = lockstep.QUALITY.depth
        self._publishers: dict[str, Any] = {
            topic: qos.create_publisher(
                node, type_name, topic, lockstep.lossless(qos.LARGE if "Image" in type_name else qos.SMALL)
            )
            for topic, type_name in (INPUT_TYPES | {topics.RESET: _RESET}).items()
        }
        qos.create_subscription(
            node, lockstep.RECEIPT, topics.RECEIPTS, lockstep.RECEIPTS_QUALITY, self._on_receipt
        )
        for topic, type_name in _RESULT_TYPES.items():
            qos.create_subscription(node, type_name, topic, qos.LATCHED, partial(self._on_result, topic))

    def _exchange(self, inputs: Iterable[Input]) -> None:
        """Returns when the nodes have done all that these inputs cause."""
        for count, (topic, message) in enumerate(inputs, start=1):
            self._published[topic] += 1
            self._publishers[topic].publish(message)
            if count % self._window == 0:
                self._settle()
        self._settle()

    def _settle(self) -> None:
        self.nodes.spin_until(self._is_idle, "answer")
        warnings, refusals = self._warnings, self._refusals
        self._warnings, self._refusals = [], []
        for warning in dict.fromkeys(warnings):
            logging.getLogger(__name__).warning("%s", warning)
        if refusals:
            raise InputError(refusals[0])

    def _is_idle(self) -> bool:
        """A reader's receipt may overtake its writer's, so the counts must be equal."""
        return all(
            self._answered[node, topic] == self._published[topic] for node, topic in self._subscriptions
        )

    def _on_receipt(self, receipt: Message) -> None:
        self._warnings += receipt.warnings
        if receipt.refusal:
            self._refusals.append(f"the {receipt.node} node: {receipt.refusal}")
        if receipt.topic:
            self._answered[receipt.node, receipt.topic] += 1
        else:
            self._ready.add(receipt.node)
        self._subscriptions.update((receipt.node, topic) for topic in receipt.subscribed)
        self._published.update(receipt.published)

    def _on_result(self, topic: str, message: Message) -> None:
        self._answered[_US, topic] += 1
        self._heard[topic] = message
