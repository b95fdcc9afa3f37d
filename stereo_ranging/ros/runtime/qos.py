"""Publishers and subscriptions, with their quality of service."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from stereo_ranging.ros.messages.rclpy_types import message_class

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events  # type: ignore[no-redef]


class Quality(NamedTuple):
    depth: int
    reliable: bool = True
    latched: bool = False

    def profile(self) -> QoSProfile:
        return QoSProfile(
            depth=self.depth,
            reliability=ReliabilityPolicy.RELIABLE if self.reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE,
        )


SMALL = Quality(10)
LARGE = Quality(2)
LATCHED = Quality(1, latched=True)


def create_publisher(node: Node, type_name: str, topic: str, quality: Quality) -> Any:
    # rclpy's default event handlers would each be polled at every message that the node receives.
    return node.create_publisher(
        message_class(type_name),
        topic,
        quality.profile(),
        event_callbacks=events.PublisherEventCallbacks(use_default_callbacks=False),
        qos_overriding_options=_overrides(node, topic, "publisher"),
    )


def create_subscription(
    node: Node,
    type_name: str,
    topic: str,
    quality: Quality,
    on_message: Callable[..., None],
    raw: bool = False,
) -> Any:
    return node.create_subscription(
        message_class(type_name),
        topic,
        on_message,
        quality.profile(),
        raw=raw,
        event_callbacks=events.SubscriptionEventCallbacks(use_default_callbacks=False),
        qos_overriding_options=_overrides(node, topic, "subscription"),
    )


def _overrides(node: Node, topic: str, role: str) -> QoSOverridingOptions | None:
    """Only the policies that the user has set. rclpy would freeze the others, which follow the publisher."""
    given = node.get_parameters_by_prefix(f"qos_overrides.{node.resolve_topic_name(topic)}.{role}")
    kinds = [kind for kind in QoSPolicyKind if kind.name.lower() in given]
    return QoSOverridingOptions(policy_kinds=kinds) if kinds else None
