"""What an exporter has written about its model."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

Metadata = Mapping[str, str]


def metadata_value(metadata: Metadata, key: str) -> Any:
    """Exporters write their metadata as Python literals. None where there is no such entry."""
    with suppress(KeyError, ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return ast.literal_eval(metadata[key])
    return None


def metadata_class_names(metadata: Metadata) -> list[str]:
    names = metadata_value(metadata, "names")
    if isinstance(names, dict):
        names = [names.get(number, names.get(str(number), "")) for number in range(len(names))]
    return list(map(str, names)) if isinstance(names, list) else []


def metadata_keypoint_names(metadata: Metadata) -> list[str]:
    """The exporter's own names count only where they mark a face."""
    names = metadata_value(metadata, "kpt_names")
    if isinstance(names, dict):
        names = next(iter(names.values()), None)
    return names if isinstance(names, list) and "face_" in str(names) else []
