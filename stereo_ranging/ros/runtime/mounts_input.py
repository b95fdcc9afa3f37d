"""Listens to /tf_static, and now and then to /tf, where tf2_msgs is installed."""

from time import monotonic
from typing import Any

from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.rclpy_types import is_installed
from stereo_ranging.ros.runtime.qos import Quality
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode

_TF_MESSAGE = "tf2_msgs/msg/TFMessage"
_DEPTH = 100
# Its publishers differ, and a bag's may be volatile. Hearing a transform twice does no harm.
_QUALITIES = (Quality(_DEPTH, latched=True), Quality(_DEPTH), Quality(_DEPTH, reliable=False))
# Long enough to be discovered, and then to hear a mount that comes once a second.
_LISTENING_S = 2.0
_FIRST_PAUSE_S, _MAX_PAUSE_S = 0.5, 60.0


def static_transforms(node: StageNode) -> StaticTransforms:
    """Filled as messages come."""
    transforms = StaticTransforms()
    if is_installed(_TF_MESSAGE):
        for quality in _QUALITIES:
            node.listen(_TF_MESSAGE, topics.TF_STATIC, lambda one: transforms.add(one.message), quality)
        if not node.link.is_lockstep:
            node.poll(_TfSampler(node, transforms).poll)
    return transforms


class _TfSampler:
    """/tf can carry a thousand messages a second, so we subscribe only briefly, after ever longer pauses.

    After the first time, we do so only while /tf_static leaves something unplaced.
    """

    def __init__(self, node: StageNode, transforms: StaticTransforms) -> None:
        self._node, self._transforms = node, transforms
        self._subscription: Any = None
        self._due_s = self._pause_s = 0.0

    def poll(self) -> None:
        if monotonic() < self._due_s:
            return
        if self._subscription:
            self._node.link.unsubscribe(self._subscription)
            self._pause_s = min(max(2 * self._pause_s, _FIRST_PAUSE_S), _MAX_PAUSE_S)
            self._subscription, self._due_s = None, monotonic() + self._pause_s
        elif (self._transforms.needs_tf or not self._pause_s) and self._node.has_publisher(topics.TF):
            quality = Quality(_DEPTH, reliable=False)
            self._subscription = self._node.listen(_TF_MESSAGE, topics.TF, self._on_tf, quality, wakes=False)
            self._due_s = monotonic() + _LISTENING_S

    def _on_tf(self, arrival: Arrival) -> None:
        self._transforms.add(arrival.message, is_static=False)
