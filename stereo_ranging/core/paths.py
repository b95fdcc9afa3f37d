"""Paths that users type, and the folders that ship with the package."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# `config/` and `msg/` are inside an installed package, and beside the package in a checkout.
_SHARE = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parent

CONFIG_FOLDER = _SHARE / "config"
MESSAGE_FOLDER = _SHARE / "msg"


def user_path(name: Path | str) -> Path:
    """With `~` expanded. An unknown user's stays as it is, as in a shell; Path's own method would raise."""
    return Path(os.path.expanduser(name))  # noqa: PTH111
