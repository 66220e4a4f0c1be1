"""A file's variables, whatever its format: nested dicts and lists of arrays and texts."""

from collections.abc import Iterator
from typing import Any

from bspm_misplace.io.arrays import hdf5, matlab, npy
from bspm_misplace.io.arrays.stored import Allowance, StoredArray, is_stack
from bspm_misplace.io.source import Source

Variables = list[tuple[str, Any]]
VariablePath = tuple[str | int, ...]  # The names of groups and fields, and the numbers of cells.


def holds_arrays(head: bytes) -> bool:
    return npy.is_numpy(head) or matlab.is_matlab(head) or hdf5.is_hdf5(head)


def open_variables(source: Source) -> dict[str, Any]:
    """Each variable by its name. Stacks and other large arrays stay in the file, as StoredArray."""
    if npy.is_numpy(source.head):
        return npy.variables(source)
    is_hdf5 = hdf5.is_hdf5(source.head) or source.head[124:128] == matlab.VERSION_7_3
    return (hdf5 if is_hdf5 else matlab).variables(source)


def with_paths(value: Any, path: VariablePath = ()) -> Iterator[tuple[VariablePath, str, Any]]:
    """Every array, text and list of texts, with its path and its innermost name in lower case."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from with_paths(item, (*path, key))
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        for number, item in enumerate(value):
            yield from with_paths(item, (*path, number))
    elif value is not None:
        yield path, next((key.lower() for key in path[::-1] if isinstance(key, str)), ""), value


def leaves(value: Any) -> Variables:
    return [(name, item) for _, name, item in with_paths(value)]


def load_all(variables: Variables) -> Variables:
    """The same, with every array but the stacks in memory."""
    load = Allowance().load
    return [
        (name, load(value) if isinstance(value, StoredArray) and not is_stack(value) else value)
        for name, value in variables
    ]
