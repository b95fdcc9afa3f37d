"""Names for the kinds of array that pass between stages."""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Integers = NDArray[Any]
Mask = NDArray[Any]
Image = NDArray[Any]
"""C-contiguous uint8: grey (rows, columns), or BGR (rows, columns, 3) where a name says colour."""
