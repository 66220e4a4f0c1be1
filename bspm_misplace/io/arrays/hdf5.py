"""HDF5 files, and MATLAB 7.3 files, which are HDF5 too.

Nothing outside the file is read, and nothing unpacks without end.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.arrays.matlab import as_text, is_matlab
from bspm_misplace.io.arrays.stored import Allowance, Selection, StoredArray, plain
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, damaged

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset and LZF. Any other loads a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_DEFLATE_RATIO = 1032  # The most by which a deflated stream can grow.
_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a block of the user's, as in MATLAB 7.3."""
    return any(head.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096))


@contextmanager
def open_hdf5(source: Source) -> Iterator[Any]:
    """The file, to read only. h5py's errors may quote it, so none gets out."""
    import h5py

    try:
        with ExitStack() as stack:
            if source.in_memory or not source.size:
                file = h5py.File(stack.enter_context(source.open()), "r")
            else:
                file = h5py.File(source.path, "r", locking=False)
            yield stack.enter_context(file)
    except (OSError, KeyError, RuntimeError, TypeError, UnicodeError) as error:
        if isinstance(error, FileNotFoundError | PermissionError):
            raise
        raise damaged("HDF5 file") from None


def _refers_outside() -> ReadError:
    return ReadError(
        "it refers to data in another file, which is never followed: save the samples in this one"
    )


def object_paths(file: Any) -> list[str]:
    """The path of each group and data set. Links are not followed."""
    from h5py import h5l

    links: list[tuple[bytes, int]] = []

    def visit(name: bytes, link: Any) -> bool | None:
        links.append((name, link.type))
        return len(links) > limits.HDF5_OBJECTS or None

    if file.id.links.visit(visit, info=True):
        raise ReadError(
            f"it is over the limit of {limits.HDF5_OBJECTS:,} HDF5 objects: save it in parts"
        )
    if any(kind == h5l.TYPE_EXTERNAL for _, kind in links):
        raise _refers_outside()
    return [name.decode() for name, kind in links if kind == h5l.TYPE_HARD]


def variables(source: Source) -> dict[str, Any]:
    """Groups and structs as dicts, and cells as lists. Attributes lie beside what they describe."""
    with open_hdf5(source) as file:
        object_paths(file)  # Refuses links to other files.
        return Loader(source, file).value(file, 0) or {}


def attributes(item: Any) -> dict[str, Any]:
    return {name: plain(value) for name, value in item.attrs.items()}


class Loader:
    """Turns the objects of an open file into plain values."""

    def __init__(self, source: Source, file: Any) -> None:
        self._source, self._file = source, file
        self._is_matlab, self._allowance = is_matlab(source.head), Allowance()

    def value(self, item: Any, depth: int) -> Any:
        import h5py

        self._allowance.count(depth)
        if isinstance(item, h5py.Group):
            return self._group(item, depth)
        if not isinstance(item, h5py.Dataset):
            return None
        if self._is_matlab:
            return self._matlab_array(item, depth)
        values, stated = self.array(item), attributes(item)
        return stated | {item.name.rpartition("/")[2]: values} if stated else values

    def array(self, dataset: Any, load: bool = False) -> Any:
        _vet(dataset)
        if dataset.shape is None or (dataset.dtype.hasobject and dataset.size > limits.VARIABLES):
            return None
        array = StoredArray(dataset.shape, dataset.dtype, partial(_read, dataset))
        found = self._allowance.load(array) if load else self._allowance.load_if_small(array)
        if found is not array:
            return found
        read, is_on_disk = (
            partial(_read_again, self._source, dataset.name),
            not self._source.in_memory,
        )
        return replace(array, read=read, is_on_disk=is_on_disk, chunks=dataset.chunks)

    def _group(self, group: Any, depth: int) -> Any:
        import h5py

        names = [n for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)]
        members = {name: group[name] for name in names if not name.startswith("#")}
        fields = {name: self.value(item, depth + 1) for name, item in members.items()}
        if not self._is_matlab:
            return attributes(group) | fields
        # Each field of an array of structs lists its values, and has no class of its own.
        lengths = {len(v) if isinstance(v, list) else None for v in fields.values()}
        of_structs = not any("MATLAB_class" in member.attrs for member in members.values())
        if depth and of_structs and len(lengths) == 1 and None not in lengths:
            records = zip(*fields.values(), strict=True)
            return [dict(zip(fields, record, strict=True)) for record in records]
        return fields

    def _matlab_array(self, dataset: Any, depth: int) -> Any:
        import h5py

        kind = str(plain(dataset.attrs.get("MATLAB_class", "double")))
        if "MATLAB_empty" in dataset.attrs:
            return np.empty((0, 0)) if kind in _MATLAB_NUMBERS else None
        values = self.array(dataset, load=kind == "char")
        if not isinstance(values, np.ndarray | StoredArray):
            return values
        if h5py.check_ref_dtype(dataset.dtype):
            return [self.value(self._file[link], depth + 1) for link in np.ravel(values) if link]
        if kind == "char":
            return as_text(np.transpose(values))
        return values.T if kind in _MATLAB_NUMBERS else None  # Else an object, such as a table.


def _vet(dataset: Any) -> None:
    properties = dataset.id.get_create_plist()
    if properties.get_external_count() or dataset.is_virtual:
        raise _refers_outside()
    filters = {properties.get_filter(n)[0] for n in range(properties.get_nfilters())}
    if not filters <= _BUILT_IN_FILTERS:
        raise ReadError("its HDF5 compression needs a plug-in: save it with gzip, or uncompressed")
    chunk_bytes = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
    limits.check_bytes(chunk_bytes, limits.UNPACKED_BYTES, "unpacked chunk size")


def _read_again(source: Source, path: str, index: tuple[Selection, ...]) -> np.ndarray:
    with open_hdf5(source) as file:
        _vet(dataset := file[path])
        return _read(dataset, index)


def _read(dataset: Any, index: tuple[Selection, ...]) -> np.ndarray:
    parts = zip(dataset.shape, index, strict=True)
    picked = [range(n)[part] if isinstance(part, slice) else part for n, part in parts]
    n_bytes = math.prod(map(len, picked)) * dataset.dtype.itemsize
    limits.check_bytes(n_bytes, limits.UNPACKED_BYTES, "unpacked size")
    if n_bytes and dataset.compression == "gzip":
        _vet_chunks(dataset, picked)
    return np.asarray(dataset[index])


def _vet_chunks(dataset: Any, picked: list[Any]) -> None:
    """The library inflates a chunk to its end, whatever size the chunk should have."""
    corners: list[Any] = []
    if tuple(map(len, picked)) != dataset.shape:
        lengths = zip(picked, dataset.chunks, strict=True)
        corners += product(*({n - n % length for n in numbers} for numbers, length in lengths))
    elif dataset.id.get_storage_size() * _DEFLATE_RATIO > limits.UNPACKED_BYTES:
        dataset.id.chunk_iter(lambda chunk: corners.append(chunk.chunk_offset))
    for corner in corners:
        with suppress(RuntimeError, OSError, ValueError):  # A chunk that was never written.
            skipped_filters, packed = dataset.id.read_direct_chunk(corner)
            if len(packed) * _DEFLATE_RATIO > limits.UNPACKED_BYTES and not skipped_filters:
                limits.inflate(packed, limits.UNPACKED_BYTES, keep=False)
