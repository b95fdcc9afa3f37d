"""Parameters from a YAML file and from `group.key=value` settings."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

from stereo_ranging.core.text_files import read_yaml
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

_SECTION = "ros__parameters"
_MAX_NESTING = 8


def load_parameters(config: Path | None = None, settings: Iterable[str] = ()) -> Parameters:
    """The defaults, overridden by the file and then by each setting."""
    values = read_config(config) if config else {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"a setting reads group.key=value, not {setting!r}")
        values[name.strip()] = value
    return Parameters().with_values(values)


def read_config(path: Path) -> dict[str, object]:
    """A ROS parameter file's values by dotted name, whichever node's section they stand in."""
    values: dict[str, object] = {}
    leaves = _read_leaves(path)
    if not leaves:
        logging.getLogger(__name__).warning(
            "the config %s is empty, so every parameter keeps its default", path
        )
    try:
        for name, value in leaves:
            if not _belongs_to_ros(name) and values.setdefault(name, value) != value:
                raise InputError(f"{name} is both {values[name]!r} and {value!r}; all nodes share one value")
        Parameters().with_values(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return values


def read_ros_settings(path: Path) -> dict[str, object]:
    """What `read_config` leaves to ROS: `use_sim_time` and `qos_overrides.*`."""
    return {name: value for name, value in _read_leaves(path) if _belongs_to_ros(name)}


def _read_leaves(path: Path) -> list[tuple[str, object]]:
    document = read_yaml(path)
    if not isinstance(document, dict | None):
        raise InputError(f"{path} holds no parameters; it should begin with '/**:' and '  {_SECTION}:'")
    try:
        return list(_leaves(document or {}, ()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _leaves(mapping: dict[object, object], keys: tuple[str, ...]) -> Iterator[tuple[str, object]]:
    if len(keys) > _MAX_NESTING:
        raise InputError(f"{'.'.join(keys)} is nested too deeply to be a parameter")
    for key, value in mapping.items():
        path = (*keys, str(key))
        if isinstance(value, dict):
            yield from _leaves(value, path)
            continue
        own = path[path.index(_SECTION) + 1 :] if _SECTION in path else path
        is_empty_section = value is None and len(own) < 2 and "." not in "".join(own)
        if not is_empty_section:
            yield ".".join(own), value


def _belongs_to_ros(name: str) -> bool:
    return name == "use_sim_time" or name.startswith("qos_overrides.")
