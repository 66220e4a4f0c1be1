"""The one store of named arrays: MATLAB, NumPy and HDF5 files, read only where they are asked."""

from bspm_misplace.io.arrays.stored import Axes, Stack, StoredArray, is_numeric, is_stack, part_of
from bspm_misplace.io.arrays.variables import (
    Variables,
    holds_arrays,
    leaves,
    load_all,
    open_variables,
    with_paths,
)

__all__ = [
    "Axes",
    "Stack",
    "StoredArray",
    "Variables",
    "holds_arrays",
    "is_numeric",
    "is_stack",
    "leaves",
    "load_all",
    "open_variables",
    "part_of",
    "with_paths",
]
