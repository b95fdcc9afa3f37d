"""Where compiled loops are kept. Numba's own cache does not work on a read-only install."""

import hashlib
import logging
import os
import re
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

from stereo_ranging.core.paths import user_path

_SOURCES = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (stereo_ranging\S*) import (\w*)", re.MULTILINE)
_OUTDATED = ImportError, AttributeError
"""What reading an index raises once an upgrade has moved a class that it names."""


class LayeredCache(caching.NullCache):
    """Loads from the first folder that has the function, and saves to the first that can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own method first sets up its whole compiler, for most of a second. Loading needs only this.
        rtsys.initialize(context)
        for folder in cache_folders(self._function.__module__):
            with suppress(OSError, *_OUTDATED):
                if found := self._cache_in(folder)._load_overload(signature, context):
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for folder in cache_folders(self._function.__module__):
            with suppress(OSError):
                kept = self._cache_in(folder)
                try:
                    return kept.save_overload(signature, compiled)
                except _OUTDATED:
                    kept.flush()
                    return kept.save_overload(signature, compiled)
        return _warn_of_no_folder()

    def _cache_in(self, folder: Path) -> Any:
        locator = _Locator(self._function, folder)
        implementation = type(
            "Implementation", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]}
        )
        return type("Cache", (caching.FunctionCache,), {"_impl_class": implementation})(self._function)


class _Locator:
    """What Numba asks of a cache's place."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder

    def from_function(self, *_: object) -> "_Locator":
        return self

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        """Numba would watch only the function's own file, and run its callees' old code after an upgrade."""
        return source_digest(_SOURCES, self._function.__module__)

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


def cache_folders(module: str) -> Iterator[Path]:
    """`NUMBA_CACHE_DIR`, beside the sources, the user's cache, and last a temporary folder of the user's."""
    package = Path(*module.split(".")[:-1])
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        yield given / package
    yield _SOURCES / package / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or user_path("~/.cache")).absolute() / package
    with suppress(OSError):
        temporary = Path(tempfile.gettempdir()) / f"stereo_ranging-{os.getuid()}"
        temporary.mkdir(0o700, exist_ok=True)
        # The cache holds code, so nobody else may have written it.
        found = temporary.lstat()
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            yield temporary / package


@cache
def _warn_of_no_folder() -> None:
    logging.getLogger(__name__).warning(
        "compiled kernels cannot be kept; set NUMBA_CACHE_DIR to a writable folder"
    )


@cache
def source_digest(root: Path, module: str) -> str:
    """Of a module and of all ours that it imports, at any remove."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name], imported = _source(root, name)
            waiting += imported
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


@cache
def _source(root: Path, module: str) -> tuple[bytes, list[str]]:
    """Its text, and what it imports. What is imported from a package may be a module too."""
    path = root.joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_bytes() if path.is_file() else b""
    return text, [
        name for parent, first in _IMPORT.findall(text.decode()) for name in (parent, f"{parent}.{first}")
    ]
