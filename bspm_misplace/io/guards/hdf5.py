"""HDF5 from strangers: nothing outside the file is read, and nothing unpacks without end."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, damaged

if TYPE_CHECKING:
    from h5py import Dataset, File

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Deflate, shuffle, Fletcher-32, szip, n-bit, scale-offset and LZF. Any other loads a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_DEFLATE_RATIO = 1032  # The most by which a deflated stream can grow.
_MOST_TEXTS = 1000


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a block of the user's, as in MATLAB 7.3."""
    return any(head.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096))


@contextmanager
def open_hdf5(source: Source) -> Iterator["File"]:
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
        raise damaged("HDF5 file", "it is cut short, or its fields contradict each other") from None


def _refers_outside() -> ReadError:
    return ReadError(
        "it refers to data in another file, which is never followed: save the samples in this one"
    )


def object_paths(file: "File") -> list[str]:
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


def datasets(file: "File") -> dict[str, "Dataset"]:
    """Every data set by its path, each seen to be safe to read from."""
    import h5py

    found = ((path, file[path]) for path in object_paths(file))
    return {path: checked(item) for path, item in found if isinstance(item, h5py.Dataset)}


def checked(dataset: "Dataset") -> "Dataset":
    properties = dataset.id.get_create_plist()
    if properties.get_external_count() or dataset.is_virtual:
        raise _refers_outside()
    filters = {properties.get_filter(n)[0] for n in range(properties.get_nfilters())}
    if not filters <= _BUILT_IN_FILTERS:
        raise ReadError("its HDF5 compression needs a plug-in: save it with gzip, or uncompressed")
    chunk_bytes = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
    limits.check_bytes(chunk_bytes, limits.UNPACKED_BYTES, "unpacked chunk size")
    return dataset


def load(dataset: "Dataset") -> Any:
    """A whole data set, as `plain` gives it."""
    if dataset.shape is None:
        return None
    limits.check_bytes(checked(dataset).nbytes, limits.UNPACKED_BYTES, "unpacked size")
    if dataset.compression == "gzip":
        _vet_chunks(dataset)
    if dataset.dtype.hasobject and dataset.size > limits.VARIABLES:
        return None
    return plain(dataset[()])


def _vet_chunks(dataset: "Dataset") -> None:
    """The library inflates a chunk to its end, whatever size the chunk should have."""
    if dataset.id.get_storage_size() * _DEFLATE_RATIO <= limits.UNPACKED_BYTES:
        return
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    for chunk in chunks:
        if chunk.size * _DEFLATE_RATIO > limits.UNPACKED_BYTES and not chunk.filter_mask:
            packed = dataset.id.read_direct_chunk(chunk.chunk_offset)[1]
            limits.inflate(packed, limits.UNPACKED_BYTES, keep=False)


def plain(value: Any) -> Any:
    """An attribute's or data set's value as an array, a text or a list of texts."""
    values = np.asarray(value)
    items = values.ravel()[:_MOST_TEXTS].tolist() if values.dtype.kind in "SUO" else []
    if not items or not all(isinstance(item, bytes | str) for item in items):
        return values
    texts = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in items]
    return texts if values.ndim else texts[0]
