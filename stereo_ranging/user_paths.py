"""Paths as people type them."""

import os
from pathlib import Path


def user_path(name: Path | str) -> Path:
    """With `~` expanded. An unknown user's stays as it is, as in a shell; Path's own method would raise."""
    return Path(os.path.expanduser(name))  # noqa: PTH111
