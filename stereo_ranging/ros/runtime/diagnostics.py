"""Publishes a node's health, and logs what is wrong without flooding the log."""

from __future__ import annotations

import posixpath
import re
from socket import gethostname
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from stereo_ranging.core.findings import Finding
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.monitor import Monitor

_REPEAT_LOG_S = 30.0
_LEASE_S = 6.0
"""For some seconds after a respawn, DDS still lists the dead predecessor."""


class Diagnostics:
    def __init__(self, node: Node, monitor: Monitor) -> None:
        self._node, self._monitor = node, monitor
        self.own_topics: list[str] = []
        self._publisher = qos.create_publisher(
            node, "diagnostic_msgs/msg/DiagnosticArray", topics.DIAGNOSTICS, qos.SMALL
        )
        self._logged_s: dict[str, float] = {}

    def report(self, parameters: Parameters) -> None:
        self._monitor.note("second publisher", self._about_other_publishers(), is_grave=True)
        found = self._monitor.status(parameters, self._node.count_publishers)
        fault = DiagnosticStatus.ERROR if found and found[0].is_grave else DiagnosticStatus.WARN
        status = DiagnosticStatus(
            level=fault if found else DiagnosticStatus.OK,
            name=f"stereo_ranging: {self._node.get_fully_qualified_name()}",
            message=" | ".join(map(str, found)) or "OK",
            hardware_id=gethostname(),
            values=[KeyValue(key=key, value=value) for key, value in self._monitor.figures().items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
        self._log(found)

    def _about_other_publishers(self) -> str:
        node, is_new = self._node, monotonic() - self._monitor.started_s < _LEASE_S
        others: dict[str, list[str]] = {}
        for topic in self.own_topics:
            if node.count_publishers(topic) > 1:
                infos = node.get_publishers_info_by_topic(topic)
                names = [
                    posixpath.join(one.node_namespace, one.node_name)
                    for one in infos
                    if "UNKNOWN" not in one.node_name
                ]
                ours = node.get_fully_qualified_name()
                if names := [name for name in names if name != ours] or [ours] * (not is_new):
                    others.setdefault(names[0], []).append(topic)
        found = "; ".join(f"{name} also publishes {', '.join(shared)}" for name, shared in others.items())
        return found and f"{found}; play only a bag's inputs, and give each rig a namespace of its own"

    def _log(self, found: list[Finding]) -> None:
        now_s = monotonic()
        self._logged_s = {kind: at_s for kind, at_s in self._logged_s.items() if now_s - at_s < _REPEAT_LOG_S}
        for finding in found:
            # The same words with other numbers are the same finding.
            kind = re.sub(r"[-+.\d]+", "", str(finding))
            if kind in self._logged_s:
                continue
            self._logged_s[kind] = now_s
            if finding.is_grave:
                self._node.get_logger().error(str(finding))
            else:
                self._node.get_logger().warning(str(finding))
