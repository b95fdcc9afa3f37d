"""Where `config/` and `msg/` are: inside the installed package, or beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_SHARE = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parent

CONFIG_FOLDER = _SHARE / "config"
MESSAGE_FOLDER = _SHARE / "msg"
