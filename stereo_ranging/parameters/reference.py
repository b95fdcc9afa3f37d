"""Prints docs/parameters.md from the declarations: `python -m stereo_ranging.parameters.reference`."""

from itertools import groupby

from stereo_ranging.parameters import declarations
from stereo_ranging.parameters.schema import Declaration

_INTRODUCTION = """\
# Parameters

A parameter is named `group.key`, alike in ROS, after `--set`, and in a file given as `config` or `--config`:

```yaml
/**:
  ros__parameters:
    stereo:
      disparity_range: 192
```

All nodes share one set of values. An unknown key is refused, with the nearest known one. `ros2 param set`
changes a running node, except for keys marked †.

This page is the output of `./run python -m stereo_ranging.parameters.reference`."""


def reference_page() -> str:
    lines = [_INTRODUCTION]
    for group, members in groupby(declarations().items(), key=lambda item: item[0].split(".")[0]):
        lines += [
            "",
            f"## `{group}`",
            "",
            "| Key | Default | Allowed | Meaning |",
            "|---|---|---|---|",
        ]
        lines += [_row(name.split(".")[1], declared) for name, declared in members]
    return "\n".join(lines) + "\n"


def _row(key: str, declared: Declaration) -> str:
    value = declared.default
    default = (
        f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else value
    )
    allowed = "{:g}…{:g}".format(*declared.bounds) if declared.bounds else ", ".join(declared.choices)
    cells = (
        f"`{key}`" + "†" * (not declared.live),
        f"{default} {declared.unit}".strip(),
        allowed,
        declared.meaning,
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print(reference_page(), end="")
