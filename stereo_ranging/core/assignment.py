"""SciPy's solver of the assignment problem. To import all of `scipy.optimize` slows a restart by half."""

from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy


def _solver() -> Any:
    spec = PathFinder.find_spec("scipy.optimize._lsap", [str(Path(scipy.__file__).parent / "optimize")])
    if spec and spec.loader:
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        if hasattr(module, "linear_sum_assignment"):
            return module
    return import_module("scipy.optimize")


linear_sum_assignment = _solver().linear_sum_assignment
