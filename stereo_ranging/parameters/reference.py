"""Prints docs/parameters.md from the declarations: `python -m stereo_ranging.parameters.reference`."""

from itertools import groupby

from stereo_ranging.parameters import declarations
from stereo_ranging.parameters.schema import Declaration

_INTRODUCTION = """\
# Parameters

A parameter has the same name, `group.key`, in ROS, after `--set`, and in a `config` or `--config` file:

```yaml
/**:
  ros__parameters:
    stereo:
      disparity_range: 192
```

One file serves all nodes. An unknown key is refused, and the error suggests the most similar known key.
`ros2 param set` changes a value in a running node, except for keys marked †.
Sigma means standard deviation.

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
