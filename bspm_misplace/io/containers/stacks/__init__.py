"""Many ECGs in a file of arrays: as one array with three axes, or as a list of matrices."""

import math
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.containers.record import (
    Loader,
    NumberedContainer,
    as_record_id,
    is_record_id,
    refuse,
)
from bspm_misplace.io.containers.stacks.axes import MOST_LEADS, find_axes, possible_axes
from bspm_misplace.io.containers.stacks.hdf5_list import open_hdf5_list
from bspm_misplace.io.containers.stacks.slicing import Slicer
from bspm_misplace.io.containers.stacks.storage import InMemory, Storage
from bspm_misplace.io.containers.stacks.variables import Variables, is_ecg_matrix, variables_of
from bspm_misplace.io.formats.arrays.variables import FEWEST_SAMPLES, from_variables, is_numeric
from bspm_misplace.io.source import Recording, Request, Source, as_samples, with_gaps
from bspm_misplace.io.steps.names import lead_of

# What a file may state for each of its ECGs, and bears on the samples.
_STATED_FOR_EACH = re.compile(r"^(?:fs|sr)$|rate|freq|mean|std|gain|scale|unit")
_SIZES = re.compile(r"mean|mu|std|sd|sigma")  # Whether these apply is seen from each ECG.


def open_stack(source: Source) -> NumberedContainer | None:
    if one_by_one := open_hdf5_list(source):
        return one_by_one
    variables = variables_of(source)
    stacks = [
        InMemory(value) if isinstance(value, np.ndarray) else value
        for _, value in variables
        if possible_axes(getattr(value, "shape", ())) and value.dtype.kind in "iuf"
    ]
    if not stacks:
        return _matrix_list(variables)
    stacks.sort(key=lambda stack: math.prod(stack.shape), reverse=True)  # Not the median beats.
    shape = stacks[0].shape
    matrices = [v for _, v in variables if is_numeric(v) and is_ecg_matrix(v.shape)]
    if any(max(matrix.shape) > 2 * max(shape) for matrix in matrices):
        return None  # Beside a longer ECG, a stack holds its beats.
    rivals = [stack for stack in stacks if math.prod(stack.shape) > math.prod(shape) / 4]
    if len(rivals) > 1:
        raise ReadError(
            f"it holds {len(rivals)} stacks that could each be the ECGs: save one a file"
        )
    others = [(name, value) for name, value in variables if not _has_three_axes(value)]
    return Stack(stacks[0], others)


def _has_three_axes(value: Any) -> bool:
    return sum(length > 1 for length in getattr(value, "shape", ())) > 2


def _read_slice(slicer: Slicer, index: int, stated: Variables, request: Request) -> Recording:
    return from_variables([("ecg", slicer.matrix(index)), *stated])


def _read_like(slicer: Slicer, index: int, model: Recording, request: Request) -> Recording:
    matrix = slicer.matrix(index)
    signals = with_gaps(matrix) if matrix.dtype.str[1:] == "i2" else as_samples(matrix)
    return replace(model, signals=signals)


def _read_carried(variables: Variables, request: Request) -> Recording:
    return from_variables(variables)


class Stack(NumberedContainer):
    def __init__(self, storage: Storage, variables: Variables) -> None:
        id_lists = [_flat(value) for name, value in variables if is_record_id(name)]
        lead_lists = [v for _, v in variables if isinstance(v, list) and any(map(lead_of, v))]
        axes = find_axes(storage, set(map(len, id_lists)), set(map(len, lead_lists)))
        self._slicer = Slicer(storage, axes)
        self.count, n_leads = storage.shape[axes.ecg], storage.shape[axes.lead]
        # CODE-15 has one id more than it has ECGs.
        self._ids = next((ids for ids in id_lists if len(ids) - self.count in (0, 1)), None)
        self._shared: Variables = []
        self._for_each: Variables = []
        for name, value in variables:
            rows = _one_row_an_ecg(value, self.count, n_leads)
            if rows is not None and _STATED_FOR_EACH.search(name):
                self._for_each.append((name, rows))
            elif rows is None and _is_small(value):
                self._shared.append((name, value))

    def _stated(self, index: int) -> Variables:
        own = [(name, np.array(rows[index])) for name, rows in self._for_each]
        return own + self._shared if own else self._shared

    def record_id(self, index: int) -> str:
        return "" if self._ids is None else as_record_id(self._ids[index])

    @cached_property
    def _model(self) -> Recording | None:
        """What the file states of all its ECGs, where their samples need no more than copying."""
        if self._for_each or any(_SIZES.search(name) for name, _ in self._shared):
            return None
        with suppress(ReadError):
            matrix = self._slicer.matrix(0)
            first, samples = from_variables([("ecg", matrix), *self._shared]), as_samples(matrix)
            if samples.any() and np.array_equal(first.signals, samples):
                return replace(first, signals=np.empty((0, 0)))
        return None

    def loader(self, index: int) -> tuple[Loader, int]:
        if self._slicer.storage.is_on_disk and self._model:
            return partial(_read_like, self._slicer, index, self._model), 0
        if self._slicer.storage.is_on_disk:
            return partial(_read_slice, self._slicer, index, self._stated(index)), 0
        try:
            matrix = self._slicer.matrix(index).copy()
        except ReadError as error:
            return partial(refuse, str(error)), 0
        return partial(_read_carried, [("ecg", matrix), *self._stated(index)]), matrix.nbytes


def _flat(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ravel()
    return value if isinstance(value, list) else []


def _is_small(value: Any) -> bool:
    """Too short to be taken for samples, or to be a list of all the ECGs."""
    return value.size < FEWEST_SAMPLES if is_numeric(value) else np.size(value) <= MOST_LEADS


def _one_row_an_ecg(value: Any, count: int, n_leads: int) -> np.ndarray | None:
    """A variable that holds a number, or one for each lead, for each ECG."""
    if not is_numeric(value):
        return None
    rows = np.squeeze(value)
    if rows.shape == (count,) and count != n_leads:
        return rows
    return next((r for r in (rows, rows.T) if r.shape == (count, n_leads)), None)


def _matrix_list(variables: Variables) -> "MatrixList | None":
    """Matrices of one name, as in a cell array, or of names that differ only in a number."""
    by_name = defaultdict(list)
    for name, value in variables:
        if is_numeric(value) and is_ecg_matrix(value.shape):
            by_name[re.sub(r"\d+", "", name)].append(value)
    matrices = max(by_name.values(), key=lambda found: (len(found), found[0].size), default=[])
    sizes = sorted(matrix.size for matrix in matrices)
    # Two of unlike size are more likely one ECG's strip and its median beat.
    if len(sizes) < 2 or (len(sizes) == 2 and sizes[1] > 4 * sizes[0]):
        return None
    return MatrixList(matrices, variables)


class MatrixList(NumberedContainer):
    """A variable that comes once for each matrix, as a field of structs does, goes with its own."""

    def __init__(self, matrices: list[np.ndarray], variables: Variables) -> None:
        self._matrices, self.count = matrices, len(matrices)
        times = Counter(name for name, _ in variables)
        self._shared: Variables = []
        self._for_each: dict[str, list[Any]] = defaultdict(list)
        for name, value in variables:
            if is_record_id(name) and len(_flat(value)) == self.count and times[name] == 1:
                self._for_each[name] = list(_flat(value))
            elif _is_small(value) and times[name] == self.count:
                self._for_each[name].append(value)
            elif _is_small(value) and times[name] == 1:
                self._shared.append((name, value))

    def _variables(self, index: int) -> Variables:
        own = [(name, found[index]) for name, found in self._complete().items()]
        return [("ecg", self._matrices[index]), *own, *self._shared]

    def _complete(self) -> dict[str, list[Any]]:
        return {name: found for name, found in self._for_each.items() if len(found) == self.count}

    def record_id(self, index: int) -> str:
        ids = [found[index] for name, found in self._complete().items() if is_record_id(name)]
        return as_record_id(np.ravel(ids[0])[0]) if ids and np.size(ids[0]) == 1 else ""

    def loader(self, index: int) -> tuple[Loader, int]:
        return partial(_read_carried, self._variables(index)), self._matrices[index].nbytes
