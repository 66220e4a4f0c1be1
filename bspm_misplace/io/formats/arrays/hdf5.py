"""HDF5 files and MATLAB 7.3 files, which are HDF5 too, as plain values."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.formats.arrays import mat_file
from bspm_misplace.io.guards import hdf5, limits
from bspm_misplace.io.source import damaged

if TYPE_CHECKING:
    from h5py import Dataset, File

_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


class Transposed:
    """A data set that stays on disk, with its axes in MATLAB's order, which is the reverse."""

    def __init__(self, dataset: "Dataset") -> None:
        self.dataset, self.shape = dataset, dataset.shape[::-1]
        self.ndim, self.dtype = dataset.ndim, dataset.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        parts = list(index) if isinstance(index, tuple) else [index]
        if not any(part is Ellipsis for part in parts):
            parts.append(Ellipsis)
        return self.dataset[tuple(parts[::-1])].T


def variables(file: "File", *, matlab: bool, lazy: bool) -> dict[str, Any]:
    """Groups and structs as dicts, and cells as lists. With ``lazy``, stacks stay on disk."""
    hdf5.object_paths(file)  # Refuses links to other files.
    return _Loader(file, matlab, lazy).value(file, 0) or {}


def is_stack(value: Any) -> bool:
    """Whether an array, in memory or not, has more than two axes that are longer than 1."""
    shape = getattr(value, "shape", None) or ()
    return sum(length > 1 for length in shape) > 2 and value.dtype.kind in "iuf"


class _Loader:
    def __init__(self, file: "File", matlab: bool, lazy: bool) -> None:
        self.file, self.matlab, self.lazy = file, matlab, lazy
        self.values_left, self.bytes_loaded = limits.VARIABLES, 0

    def value(self, item: Any, depth: int) -> Any:
        import h5py

        self.values_left -= 1
        if self.values_left < 0:
            raise ReadError(
                f"it is over the limit of {limits.VARIABLES:,} variables: save only the ECG"
            )
        if depth > limits.NESTING:
            raise damaged("HDF5 file", f"it is nested past the limit of {limits.NESTING} levels")
        if isinstance(item, h5py.Group):
            return self.group(item, depth)
        if not isinstance(item, h5py.Dataset):
            return None
        if self.matlab:
            return self.matlab_array(item, depth)
        values, attributes = self.array(item), self.attributes(item)
        if isinstance(values, np.ndarray) and values.dtype.names:
            values = {field: hdf5.plain(values[field]) for field in values.dtype.names}
        return attributes | {item.name.rpartition("/")[2]: values} if attributes else values

    def attributes(self, item: Any) -> dict[str, Any]:
        return {} if self.matlab else {name: hdf5.plain(v) for name, v in item.attrs.items()}

    def group(self, group: Any, depth: int) -> Any:
        import h5py

        names = [n for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)]
        members = {name: group[name] for name in names if not name.startswith("#")}
        fields = {name: self.value(item, depth + 1) for name, item in members.items()}
        # Each field of an array of structs lists its values, and has no class of its own.
        lengths = {len(v) if isinstance(v, list) else None for v in fields.values()}
        of_structs = self.matlab and not any("MATLAB_class" in m.attrs for m in members.values())
        if depth and of_structs and len(lengths) == 1 and None not in lengths:
            records = zip(*fields.values(), strict=True)
            return [dict(zip(fields, record, strict=True)) for record in records]
        return self.attributes(group) | fields

    def array(self, dataset: "Dataset") -> Any:
        hdf5.checked(dataset)
        if self.lazy and is_stack(dataset):
            return dataset
        self.bytes_loaded += (dataset.size or 0) * dataset.dtype.itemsize
        limits.check_bytes(self.bytes_loaded, limits.UNPACKED_BYTES, "unpacked size")
        return hdf5.load(dataset)

    def matlab_array(self, dataset: "Dataset", depth: int) -> Any:
        import h5py

        kind = str(hdf5.plain(dataset.attrs.get("MATLAB_class", "double")))
        if "MATLAB_empty" in dataset.attrs:
            return np.empty((0, 0)) if kind in _MATLAB_NUMBERS else None
        values = self.array(dataset)
        if not isinstance(values, np.ndarray):
            return Transposed(values) if isinstance(values, h5py.Dataset) else values
        if h5py.check_ref_dtype(dataset.dtype):
            return [self.value(self.file[link], depth + 1) for link in values.ravel() if link]
        if kind == "char":
            return mat_file.as_text(values.T)
        return values.T if kind in _MATLAB_NUMBERS else None  # Else an object, such as a table.
