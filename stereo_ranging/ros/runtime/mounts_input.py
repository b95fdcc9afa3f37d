"""Listens to /tf_static, where tf2_msgs is installed."""

from stereo_ranging.conversions.mounts import StaticTransforms
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.rclpy_types import is_installed
from stereo_ranging.ros.runtime.qos import Quality
from stereo_ranging.ros.runtime.stage_node import StageNode

_TF_MESSAGE = "tf2_msgs/msg/TFMessage"
_DEPTH = 100
# Its publishers differ, and a bag's may be volatile. Hearing a transform twice does no harm.
_QUALITIES = (Quality(_DEPTH, latched=True), Quality(_DEPTH), Quality(_DEPTH, reliable=False))


def static_transforms(node: StageNode) -> StaticTransforms:
    """Filled as messages come."""
    transforms = StaticTransforms()
    if is_installed(_TF_MESSAGE):
        for quality in _QUALITIES:
            node.listen(_TF_MESSAGE, topics.TF_STATIC, lambda one: transforms.add(one.message), quality)
    return transforms
