"""A node's ROS parameters, from the same declarations as every other way of setting them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters, declarations
from stereo_ranging.parameters.loading import read_config, read_ros_settings
from stereo_ranging.parameters.schema import Declaration

_CONFIG = "config"
_OF_RCLPY = ("use_sim_time", "start_type_description_service", "qos_overrides.")


class NodeParameters:
    """The defaults, overridden by the `config` file and then by ROS's own means. All of them are checked.

    The node must declare its overrides automatically. Only `groups` stay declared, so that setting a
    parameter on a node that does not read it is an error, and not a change that does nothing.
    """

    def __init__(self, node: Node, groups: Collection[str], is_embedded: bool = False) -> None:
        """A guest in a user's program leaves alone the overrides that are in none of our groups."""
        everything = node.get_parameters_by_prefix("")
        given = {name: entry.value for name, entry in everything.items() if not name.startswith(_OF_RCLPY)}
        given = {name: value for name, value in given.items() if _is_ours(name) or not is_embedded}
        for name in given:
            node.undeclare_parameter(name)
        config = str(given.pop(_CONFIG, None) or "")
        from_file = read_config(Path(config)) if config else {}
        self.current = Parameters().with_values({**from_file, **given})
        if config:
            _apply_ros_settings(node, Path(config))

        about_config = ParameterDescriptor(description="A YAML file of these parameters", read_only=True)
        declared = [
            (name, value, _descriptor(declarations()[name]))
            for name, value in self.current.values().items()
            if name.split(".")[0] in groups
        ]
        node.declare_parameters("", [(_CONFIG, config, about_config), *declared], ignore_override=True)
        node.add_on_set_parameters_callback(self._change)

    def _change(self, changes: Sequence[Parameter]) -> SetParametersResult:
        values = {change.name: change.value for change in changes if _is_ours(change.name)}
        try:
            self.current = self.current.with_values(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _is_ours(name: str) -> bool:
    return name == _CONFIG or any(ours.split(".")[0] == name.split(".")[0] for ours in declarations())


def _apply_ros_settings(node: Node, config: Path) -> None:
    for name, value in read_ros_settings(config).items():
        if not node.has_parameter(name):
            node.declare_parameter(name, value)
        elif name == "use_sim_time" and value is True:
            node.set_parameters([Parameter(name, value=True)])


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    default = declaration.default
    descriptor = ParameterDescriptor(
        description=declaration.meaning + (f" [{declaration.unit}]" if declaration.unit else ""),
        additional_constraints=f"One of {', '.join(declaration.choices)}" if declaration.choices else "",
        read_only=not declaration.live,
        # Lets `1` serve for `1.0`; the declaration checks the type.
        dynamic_typing=isinstance(default, float),
    )
    if declaration.bounds and isinstance(default, float):
        low, high = map(float, declaration.bounds)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif declaration.bounds:
        low, high = map(int, declaration.bounds)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor
