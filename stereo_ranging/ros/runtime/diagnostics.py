"""Publishes a node's health, and logs what is wrong without flooding the log."""

from __future__ import annotations

import re
from socket import gethostname
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.health import Level, NodeState, Status, figures, findings

_REPEAT_LOG_S = 30.0


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = qos.create_publisher(
            node, "diagnostic_msgs/msg/DiagnosticArray", topics.DIAGNOSTICS, qos.SMALL
        )
        self._logged_s: dict[str, float] = {}

    def report(self, state: NodeState, parameters: Parameters) -> None:
        found = findings(state, parameters)
        status = DiagnosticStatus(
            level=bytes([found[0].level if found else Level.OK]),
            name=f"stereo_ranging: {self._node.get_fully_qualified_name()}",
            message=" | ".join(map(str, found)) or "OK",
            hardware_id=gethostname(),
            values=[KeyValue(key=key, value=value) for key, value in figures(state).items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
        self._log(found)

    def _log(self, found: list[Status]) -> None:
        now_s = monotonic()
        self._logged_s = {kind: at_s for kind, at_s in self._logged_s.items() if now_s - at_s < _REPEAT_LOG_S}
        for finding in found:
            # The same words with other numbers are the same finding.
            kind = re.sub(r"[-+.\d]+", "", str(finding))
            if kind in self._logged_s:
                continue
            self._logged_s[kind] = now_s
            if finding.level is Level.ERROR:
                self._node.get_logger().error(str(finding))
            else:
                self._node.get_logger().warning(str(finding))
