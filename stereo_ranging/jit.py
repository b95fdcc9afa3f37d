"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

from stereo_ranging.arrays import Image

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise. NaN keeps its meaning.
_RELAXED_MATHS = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Function) -> Function:
    """Compiles on first use, and keeps the result on disk."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def hot_loop(function: Function) -> Function:
    """As `compiled`, for code that allocates nothing, and so can skip costly reference counts."""
    options = njit(cache=True, nogil=True, error_model="numpy", fastmath=_RELAXED_MATHS, _nrt=False)
    return cast(Function, options(function))


def inlined(function: Function) -> Function:
    """Part of a hot loop, compiled into its callers so that tuples of arrays cost nothing to pass."""
    options = register_jitable(forceinline=True, error_model="numpy", fastmath=_RELAXED_MATHS, _nrt=False)
    return cast(Function, options(function))


def read_only(image: Image) -> Image:
    """Numba compiles once for writable arrays and again for others; this view makes every image one kind."""
    view = np.ascontiguousarray(image).view()
    view.flags.writeable = False
    return view
