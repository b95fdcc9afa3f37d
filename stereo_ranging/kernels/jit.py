"""How hot loops are compiled."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import register_jitable

from stereo_ranging.core.arrays import Image
from stereo_ranging.kernels.cache import LayeredCache

Function = TypeVar("Function", bound=Callable[..., Any])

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


def spliced(function: Function) -> Function:
    """As `inlined`, for a wrapper of much code. It is optimised once less, which saves compile time."""
    return cast(Function, njit(inline="always", error_model="numpy", **_HOT)(function))


def read_only(image: Image) -> Image:
    """Numba compiles once for writable arrays and again for others; this view makes every image one kind."""
    view = np.ascontiguousarray(image).view()
    view.flags.writeable = False
    return view


def _cached(function: Function, **options: Any) -> Function:
    dispatcher: Any = njit(nogil=True, error_model="numpy", **options)(function)
    dispatcher._cache = LayeredCache(function)
    return cast(Function, dispatcher)


class _FirstCompileNotice(event.Listener):
    has_logged = False

    def on_start(self, compiling: Any) -> None:
        if not self.has_logged and compiling.data["dispatcher"].py_func.__module__.startswith(
            "stereo_ranging"
        ):
            self.has_logged = True
            logging.getLogger(__name__).warning("compiling kernels, which takes up to a minute this once")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())
