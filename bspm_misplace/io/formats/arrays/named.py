"""Files of named arrays that hold one ECG: NumPy, MATLAB and HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bspm_misplace.core import NotAnECGError
from bspm_misplace.io.formats.arrays import hdf5, mat_file, npy
from bspm_misplace.io.formats.arrays.hdf5 import is_stack as is_stack
from bspm_misplace.io.guards.hdf5 import is_hdf5, open_hdf5
from bspm_misplace.io.source import Recording, Source


def holds_arrays(head: bytes) -> bool:
    return npy.is_numpy(head) or mat_file.is_mat(head) or is_hdf5(head)


def claims(source: Source) -> bool:
    return holds_arrays(source.head)


@contextmanager
def open_variables(source: Source) -> Iterator[dict[str, Any]]:
    """Each variable as an array, a text, a list or a dict. A stack stays on disk where it can."""
    if npy.is_numpy(source.head):
        yield npy.load(source)
    elif is_hdf5(source.head):
        with open_hdf5(source) as file:
            yield hdf5.variables(file, matlab=mat_file.is_mat(source.head), lazy=True)
    else:
        yield mat_file.load(source)


def read(source: Source) -> Recording:
    from bspm_misplace.io.formats.arrays.variables import from_variables
    from bspm_misplace.io.maps import IS_A_MAP, matlab

    with open_variables(source) as variables:
        may_be_map = mat_file.is_mat(source.head) and not source.all_channels
        if may_be_map and matlab.subjects_in(variables):
            raise NotAnECGError(IS_A_MAP)
        return from_variables(list(mat_file.leaves(variables)), all_channels=source.all_channels)
