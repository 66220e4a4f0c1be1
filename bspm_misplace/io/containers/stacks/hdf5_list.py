"""An HDF5 file with a data set of its own for each ECG, often in a group of its own."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from posixpath import basename, dirname
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.containers.record import (
    Loader,
    NumberedContainer,
    as_record_id,
    carried,
    is_record_id,
)
from bspm_misplace.io.containers.stacks.axes import possible_axes
from bspm_misplace.io.containers.stacks.variables import Variables, is_ecg_matrix
from bspm_misplace.io.formats.arrays import mat_file
from bspm_misplace.io.formats.arrays.variables import FEWEST_SAMPLES, from_variables
from bspm_misplace.io.guards import hdf5
from bspm_misplace.io.source import Recording, Request, Source, naming

_FEWEST_ECGS = 3  # Two may be one ECG's strip and its median beat.
_NUMBERED_ECG = re.compile(r"(?:^|/)(?:ecg|ekg|exam|rec|record|recording)[_-]?(\d+)(?:/|$)", re.I)


def open_hdf5_list(source: Source) -> "Hdf5List | None":
    """The largest family of matrices whose paths differ only in their numbers."""
    if not hdf5.is_hdf5(source.head) or mat_file.is_mat(source.head):
        return None
    families: dict[str, list[str]] = defaultdict(list)
    values: Counter[str] = Counter()
    small: dict[str, list[str]] = defaultdict(list)
    with hdf5.open_hdf5(source) as file:
        for path in hdf5.object_paths(file):
            item = file[path]
            if possible_axes(shape := getattr(item, "shape", None) or ()):
                return None  # The matrices beside a stack hold something of each of its ECGs.
            if is_ecg_matrix(shape):
                family = re.sub(r"\d+", "", path)
                families[family].append(path)
                values[family] += item.size
            elif 0 < (getattr(item, "size", None) or 0) < FEWEST_SAMPLES:
                small[dirname(path)].append(path)
    paths = families[values.most_common(1)[0][0]] if values else []
    if len(paths) < _FEWEST_ECGS:
        return None
    return Hdf5List(source, sorted(paths, key=_in_numerical_order), small)


def _in_numerical_order(path: str) -> list[int]:
    return [int(number[:30]) for number in re.findall(r"\d+", path)]


class Hdf5List(NumberedContainer):
    """Attributes and small data sets hold for every ECG in or under their group."""

    def __init__(self, source: Source, paths: list[str], small: dict[str, list[str]]) -> None:
        self._source, self._paths, self._small = source, paths, small
        self.count, self._per_group = len(paths), Counter(map(dirname, paths))

    def loader(self, index: int) -> tuple[Loader, int]:
        places = _with_groups_above(self._paths[index])
        beside = [path for group in places[1:] for path in self._small.get(group, ())]
        load = partial(_read, self._source, places, beside)
        return carried(partial(load, Request())) if self._source.in_memory else (load, 0)

    def record_id(self, index: int) -> str:
        """A bare number in a path could be the patient's."""
        path = self._paths[index]
        if numbered := _NUMBERED_ECG.search(path):
            return numbered[1]
        own = [path] + [dirname(path)] * (self._per_group[dirname(path)] == 1)
        beside = self._small.get(own[-1], [])
        with suppress(ReadError), naming(""), hdf5.open_hdf5(self._source) as file:
            for name, value in _stated(file, own, beside):
                if is_record_id(name) and np.size(value) == 1:
                    return as_record_id(np.ravel(value)[0])
        return ""


def _with_groups_above(path: str) -> list[str]:
    return [path, *_with_groups_above(dirname(path))] if path else [""]


def _stated(file: Any, places: list[str], beside: list[str]) -> Variables:
    attributes = [pair for place in places for pair in file[place or "/"].attrs.items()]
    found = [(name, hdf5.plain(value)) for name, value in attributes]
    found += [(basename(path), hdf5.load(file[path])) for path in beside]
    return [(name.lower(), value) for name, value in found]


def _read(source: Source, places: list[str], beside: list[str], request: Request) -> Recording:
    with hdf5.open_hdf5(source) as file:
        variables = [("ecg", hdf5.load(file[places[0]])), *_stated(file, places, beside)]
    return from_variables(variables)
