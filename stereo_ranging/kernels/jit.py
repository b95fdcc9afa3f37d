"""How hot loops are compiled."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import register_jitable

from stereo_ranging.core.arrays import Image

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (stereo_ranging\S*) import (\w*)", re.MULTILINE)
# Sums may be reordered, which lets them vectorise. NaN keeps its meaning.
_HOT: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "_nrt": False}


def compiled(function: Function) -> Function:
    """Compiles on first use, and keeps the result on disk."""
    return _cached(function)


def fast(function: Function) -> Function:
    """As `compiled`, but sums may be reordered."""
    return _cached(function, fastmath=_HOT["fastmath"])


def hot_loop(function: Function) -> Function:
    """As `fast`, for code that allocates nothing, and so can skip costly reference counts."""
    return _cached(function, **_HOT)


def inlined(function: Function) -> Function:
    """Part of a hot loop, compiled into its callers so that tuples of arrays cost nothing to pass."""
    decorator: Any = register_jitable(forceinline=True, error_model="numpy", **_HOT)
    return decorator(function)


def read_only(image: Image) -> Image:
    """Numba compiles once for writable arrays and again for others; this view makes every image one kind."""
    view = np.ascontiguousarray(image).view()
    view.flags.writeable = False
    return view


def _cached(function: Function, **options: Any) -> Function:
    dispatcher: Any = njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    # Numba watches only the function's own file, so after an upgrade it would run its callees' old code.
    if index := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        index._source_stamp = index._source_stamp, source_digest(_SOURCES, function.__module__)
    return cast(Function, dispatcher)


@cache
def source_digest(root: Path, module: str) -> str:
    """Of a module and of all ours that it imports, at any remove."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = root.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            for parent, first in re.findall(_IMPORT, sources[name].decode()):
                waiting += parent, f"{parent}.{first}"  # What is imported may be a module too.
    return hashlib.sha256(b"".join(sources.values())).hexdigest()


class _FirstCompileNotice(event.Listener):
    has_spoken = False

    def on_start(self, compiling: Any) -> None:
        if not self.has_spoken and compiling.data["dispatcher"].py_func.__module__.startswith(
            "stereo_ranging"
        ):
            self.has_spoken = True
            logging.getLogger(__name__).warning("compiling kernels, which takes up to a minute this once")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())
