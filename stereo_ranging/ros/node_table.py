"""The seven nodes, and which of them a set of parameters needs. Launch files and replay both read this."""

from collections.abc import Callable
from dataclasses import dataclass

from stereo_ranging.parameters import Parameters

RESPAWN_DELAY_S = 0.1


@dataclass(frozen=True)
class NodeEntry:
    name: str
    """Of the node, of its executable and of its module."""
    is_needed: Callable[[Parameters], bool] = lambda parameters: True

    @property
    def module(self) -> str:
        return f"stereo_ranging.ros.nodes.{self.name}"

    @property
    def class_name(self) -> str:
        return f"{self.name.title().replace('_', '')}Node"


def _matches_templates(parameters: Parameters) -> bool:
    return parameters.stereo.method == "template"


def _matches_densely(parameters: Parameters) -> bool:
    return not _matches_templates(parameters)


def _makes_dense_map(parameters: Parameters) -> bool:
    return _matches_densely(parameters) or parameters.dense.enabled


NODES = (
    NodeEntry("detection"),
    NodeEntry("template_match", _matches_templates),
    NodeEntry("dense_disparity", _makes_dense_map),
    NodeEntry("tracker"),
    NodeEntry("rectification_offset"),
    NodeEntry("radar_refiner", _matches_densely),
    NodeEntry("object_refiner", _matches_templates),
)
COMPOSED = NodeEntry("composed")
"""No node, but the process that holds all those that are needed."""


def needed_nodes(parameters: Parameters) -> tuple[NodeEntry, ...]:
    return tuple(entry for entry in NODES if entry.is_needed(parameters))
