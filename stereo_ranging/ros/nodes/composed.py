"""All the nodes that the parameters need, in one process, for a small computer."""

from importlib import import_module

import rclpy

from stereo_ranging.ros.node_table import needed_nodes
from stereo_ranging.ros.process import NodeClass, run_nodes
from stereo_ranging.ros.runtime.node_parameters import NodeParameters


def _needed_classes() -> list[NodeClass]:
    reader = rclpy.create_node("composed", automatically_declare_parameters_from_overrides=True)
    try:
        entries = needed_nodes(NodeParameters(reader, ()).current)
    finally:
        reader.destroy_node()
    return [getattr(import_module(entry.module), entry.class_name) for entry in entries]


def main() -> None:
    run_nodes(_needed_classes)


if __name__ == "__main__":
    main()
