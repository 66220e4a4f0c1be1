"""Many ECGs in a file of arrays: in one array with three axes, or each in arrays of its own."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from posixpath import basename, dirname
from typing import Any

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.arrays import (
    Axes,
    Stack,
    StoredArray,
    Variables,
    hdf5,
    is_numeric,
    is_stack,
    leaves,
    open_variables,
    part_of,
)
from bspm_misplace.io.arrays.matlab import is_matlab
from bspm_misplace.io.containers.record import (
    Loader,
    NumberedContainer,
    as_record_id,
    is_record_id,
    load_eagerly,
    refuse,
)
from bspm_misplace.io.formats.named_arrays import MOST_LEADS, from_variables, groups_of_leads
from bspm_misplace.io.formats.tables.columns import FEWEST_SAMPLES
from bspm_misplace.io.source import Recording, Request, Source, as_samples, as_signals, naming
from bspm_misplace.io.steps.lead_order import infer_leads, order_at_any_gains
from bspm_misplace.io.steps.names import lead_of

_USUAL_LEAD_COUNTS = (12, 8, 15, 9, 6, *range(MOST_LEADS + 1))
_SHORTEST_IN_A_STACK, _SHORTEST_BY_ITSELF = 50, 200  # In samples.
_PROBED_SAMPLES, _PROBED_ECGS = 1000, 4
_SIMULTANEOUS = 0.3  # A correlation of slopes' sizes, which unrelated ECGs stay far below.
# What a file may state for each of its ECGs, and bears on the samples.
_STATED_FOR_EACH = re.compile(r"^(?:fs|sr)$|rate|freq|mean|std|gain|scale|unit")
_SIZES = re.compile(r"mean|mu|std|sd|sigma")  # Whether these apply is seen from each ECG.
_NUMBERED_ECG = re.compile(r"(?:^|/)(?:ecg|ekg|exam|rec|record|recording)[_-]?(\d+)(?:/|$)", re.I)


def open_stack(source: Source) -> NumberedContainer | None:
    """None for a file of one ECG, or of none."""
    if hdf5.is_hdf5(source.head):
        listed = _Hdf5List(source)
        # Two matrices may be one ECG's strip and its median beat. MATLAB's cells have no paths.
        if listed.count > 2 and not is_matlab(source.head):
            return listed
        if not listed.may_hold_many:
            return None
    tree = open_variables(source)
    variables = leaves(tree)
    stacks = [value for _, value in variables if is_stack(value) and _possible_axes(value.shape)]
    if not stacks:
        ecgs = groups_of_leads(tree) if len(variables) > 12 else []
        ecgs = ecgs if len(ecgs) > 1 else _matrices_of_one_name(variables)
        return _ArrayList(ecgs) if ecgs else None
    largest = max(stacks, key=lambda stack: stack.size)  # Not the median beats.
    if any(_is_ecg(value) and max(value.shape) > 2 * max(largest.shape) for _, value in variables):
        return None  # Beside a longer ECG, a stack holds its beats.
    if (rivals := sum(stack.size > largest.size / 4 for stack in stacks)) > 1:
        raise ReadError(f"it holds {rivals} stacks that could each be the ECGs: save one a file")
    return _EcgStack(largest, [item for item in variables if not is_stack(item[1])])


def _is_ecg(array: Any) -> bool:
    lengths = sorted(length for length in getattr(array, "shape", None) or () if length > 1)
    return len(lengths) == 2 and 6 <= lengths[0] <= MOST_LEADS and lengths[1] >= _SHORTEST_BY_ITSELF


def _possible_axes(shape: tuple[int, ...]) -> list[Axes]:
    """The readings of a shape, the usual ones first. Axes of length 1 play no part."""
    long_axes = [axis for axis, length in enumerate(shape) if length > 1]
    if len(long_axes) != 3:
        return []
    a, b, c = long_axes
    orders = map(Axes._make, [(a, c, b), (a, b, c), (c, b, a), (c, a, b), (b, c, a), (b, a, c)])
    readings = [
        axes
        for axes in orders
        if shape[axes.channel] <= MOST_LEADS and shape[axes.sample] >= _SHORTEST_IN_A_STACK
    ]
    return sorted(readings, key=lambda axes: _USUAL_LEAD_COUNTS.index(shape[axes.channel]))


def _find_axes(
    array: StoredArray, id_counts: Collection[int], name_counts: Collection[int]
) -> Axes:
    """By the lengths of the file's lists of ids and of lead names, and then by the values."""
    shape, readings = array.shape, _possible_axes(array.shape)
    readings = [axes for axes in readings if shape[axes.record] in id_counts] or readings
    readings = [axes for axes in readings if shape[axes.channel] in name_counts] or readings
    smooth = {}
    for axes in readings if len(readings) > 1 else ():
        if ecgs := list(filter(_is_smooth, _first_ecgs(array, axes))):
            if any(map(_obeys_identities, ecgs)):
                return axes
            smooth[axes] = any(map(_is_simultaneous, ecgs)), shape[axes.channel] == 8
    return max(smooth, key=smooth.__getitem__, default=readings[0])


def _first_ecgs(array: StoredArray, axes: Axes) -> list[Array]:
    """The middle of each, since its ends may be padding."""
    start = max(0, array.shape[axes.sample] - _PROBED_SAMPLES) // 2
    wanted: Any = {
        axes.record: slice(_PROBED_ECGS),
        axes.sample: slice(start, start + _PROBED_SAMPLES),
    }
    with suppress(ReadError):
        return list(np.nan_to_num(as_samples(part_of(array, wanted, axes))))
    return []


def _is_smooth(ecg: np.ndarray) -> bool:
    """Neighbouring samples are alike, and the same sample of neighbouring ECGs is not."""
    centred = ecg - ecg.mean(axis=1, keepdims=True)
    varies = np.ptp(ecg, axis=1).any()
    return bool(varies and (centred[:, 1:] * centred[:, :-1]).sum() > 0.4 * (centred**2).sum())


def _obeys_identities(ecg: Array) -> bool:
    """Whether the limb leads are among its rows, even if they are normalised."""
    with suppress(ReadError):
        return "III" in infer_leads(ecg, [""] * len(ecg))[0]
    return order_at_any_gains(ecg) is not None


def _is_simultaneous(ecg: Array) -> bool:
    """Whether its rows are steep at the same moments, as the leads of one heart are."""
    slopes = np.abs(np.diff(ecg))
    slopes = slopes[slopes.std(axis=1) > 0]
    return (
        len(slopes) > 1
        and np.median(np.corrcoef(slopes)[np.triu_indices(len(slopes), 1)]) > _SIMULTANEOUS
    )


def _flat(value: Any) -> Any:
    return (
        value
        if isinstance(value, list)
        else []
        if isinstance(value, str | dict)
        else np.ravel(value)
    )


def _is_small(value: Any) -> bool:
    """Too short to be taken for samples, or to be a list of all the ECGs."""
    return value.size < FEWEST_SAMPLES if is_numeric(value) else np.size(value) <= MOST_LEADS


def _id_among(variables: Variables) -> str:
    ids = (value for name, value in variables if is_record_id(name) and np.size(value) == 1)
    return next((as_record_id(np.ravel(value)[0]) for value in ids), "")


class _EcgStack(NumberedContainer):
    """One array with three axes, and what the variables beside it state."""

    def __init__(self, array: StoredArray, variables: Variables) -> None:
        id_lists = [_flat(value) for name, value in variables if is_record_id(name)]
        lead_lists = [v for _, v in variables if isinstance(v, list) and any(map(lead_of, v))]
        self._stack = Stack(
            array, _find_axes(array, set(map(len, id_lists)), set(map(len, lead_lists)))
        )
        self.count, n_leads, _ = self._stack.shape
        # CODE-15 has one id more than it has ECGs.
        self._ids = next((ids for ids in id_lists if len(ids) - self.count in (0, 1)), None)
        self._shared: Variables = []
        self._for_each: Variables = []
        for name, value in variables:
            lengths = tuple(n for n in value.shape if n > 1) if is_numeric(value) else ()
            has_one_each = lengths == (self.count,) != (n_leads,)
            if has_one_each or lengths in ((self.count, n_leads), (n_leads, self.count)):
                if _STATED_FOR_EACH.search(name):
                    rows = np.squeeze(np.asarray(value))
                    self._for_each.append((name, rows if len(rows) == self.count else rows.T))
            elif _is_small(value):
                self._shared.append((name, value))

    def record_id(self, index: int) -> str:
        return "" if self._ids is None else as_record_id(self._ids[index])

    @cached_property
    def _model(self) -> Recording | None:
        """What the file states of all its ECGs, where their samples need no more than copying."""
        if self._for_each or any(_SIZES.search(name) for name, _ in self._shared):
            return None
        with suppress(ReadError):
            matrix = self._stack[0]
            first, samples = from_variables([("ecg", matrix), *self._shared]), as_samples(matrix)
            if samples.any() and np.array_equal(first.signals, samples):
                return replace(first, signals=np.empty((0, 0)))
        return None

    def loader(self, index: int) -> tuple[Loader, int]:
        own = [(name, np.array(rows[index])) for name, rows in self._for_each]
        stated = self._model or own + self._shared
        if self._stack.array.is_on_disk:
            return partial(_read_slice, self._stack, index, stated), 0
        try:
            matrix = self._stack[index].copy()
        except ReadError as error:
            return partial(refuse, str(error)), 0
        return partial(_read_slice, [matrix], 0, stated), matrix.nbytes


def _read_slice(
    stack: Stack | Sequence[np.ndarray], index: int, stated: Recording | Variables, request: Request
) -> Recording:
    if isinstance(stated, Recording):
        return replace(stated, signals=as_signals(stack[index]))
    return from_variables([("ecg", stack[index]), *stated])


def _matrices_of_one_name(variables: Variables) -> list[Variables]:
    """The ECGs in a cell array, or under names that differ only in a number.

    A variable that comes once for each matrix, as a field of structs does, goes with its own.
    """
    by_name = defaultdict(list)
    for name, value in variables:
        if is_numeric(value) and _is_ecg(value):
            by_name[re.sub(r"\d+", "", name)].append(value)
    matrices = max(by_name.values(), key=lambda found: (len(found), found[0].size), default=[])
    sizes = sorted(matrix.size for matrix in matrices)
    # Two of unlike size are more likely one ECG's strip and its median beat.
    if len(sizes) < 2 or (len(sizes) == 2 and sizes[1] > 4 * sizes[0]):
        return []
    ecgs, values_of = [[("ecg", matrix)] for matrix in matrices], defaultdict(list)
    for name, value in variables:
        values_of[name].append(value)
    shared = []
    for name, values in values_of.items():
        if is_record_id(name) and len(values) == 1 and len(_flat(values[0])) == len(ecgs):
            values = list(_flat(values[0]))
        if len(values) == len(ecgs) and all(map(_is_small, values)):
            for ecg, value in zip(ecgs, values, strict=True):
                ecg.append((name, value))
        elif len(values) == 1 and _is_small(values[0]) and not is_record_id(name):
            shared.append((name, values[0]))
    return [ecg + shared for ecg in ecgs]


class _ArrayList(NumberedContainer):
    """ECGs that each have their own variables."""

    def __init__(self, ecgs: list[Variables]) -> None:
        self._ecgs, self.count = ecgs, len(ecgs)

    def record_id(self, index: int) -> str:
        return _id_among(self._ecgs[index])

    def loader(self, index: int) -> tuple[Loader, int]:
        variables = self._ecgs[index]
        if not all(getattr(value, "is_on_disk", True) for _, value in variables):
            return load_eagerly(partial(from_variables, variables))
        loaded = (value.nbytes for _, value in variables if isinstance(value, np.ndarray))
        return partial(_read_variables, variables), sum(loaded)


def _read_variables(variables: Variables, request: Request) -> Recording:
    return from_variables(variables)


class _Hdf5List(NumberedContainer):
    """The largest family of HDF5 matrices whose paths differ only in their numbers.

    There may be a million, so only their paths are kept. Attributes and small data sets hold for
    every ECG in or under their group.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._small: dict[str, list[str]] = defaultdict(list)
        families: dict[str, list[str]] = defaultdict(list)
        sizes: Counter[str] = Counter()
        n_others, has_stack = 0, False
        with hdf5.open_hdf5(source) as file:
            for path in hdf5.object_paths(file):
                item = file[path]
                # The matrices beside a stack hold something of each of its ECGs.
                if has_stack := bool(_possible_axes(getattr(item, "shape", None) or ())):
                    sizes.clear()
                    break
                if _is_ecg(item):
                    families[family := re.sub(r"\d+", "", path)].append(path)
                    sizes[family] += item.size
                elif 0 < (size := getattr(item, "size", None) or 0) < FEWEST_SAMPLES:
                    self._small[dirname(path)].append(path)
                else:
                    n_others += size > 0
        paths = families[sizes.most_common(1)[0][0]] if sizes else []
        self._paths = sorted(
            paths, key=lambda path: [int(n[:30]) for n in re.findall(r"\d+", path)]
        )
        self.count, self._per_group = len(paths), Counter(map(dirname, paths))
        self.may_hold_many = has_stack or self.count > 1 or n_others > 12

    def loader(self, index: int) -> tuple[Loader, int]:
        places = _with_groups_above(self._paths[index])
        beside = [path for group in places[1:] for path in self._small.get(group, ())]
        load = partial(_read_listed, self._source, places, beside)
        return load_eagerly(partial(load, Request())) if self._source.in_memory else (load, 0)

    def record_id(self, index: int) -> str:
        """A bare number in a path could be the patient's."""
        path = self._paths[index]
        if numbered := _NUMBERED_ECG.search(path):
            return numbered[1]
        own = [path] + [dirname(path)] * (self._per_group[dirname(path)] == 1)
        beside = self._small.get(own[-1], [])
        with suppress(ReadError), naming(), hdf5.open_hdf5(self._source) as file:
            return _id_among(_stated(hdf5.Loader(self._source, file), file, own, beside))
        return ""


def _with_groups_above(path: str) -> list[str]:
    return [path, *_with_groups_above(dirname(path))] if path else [""]


def _stated(loader: hdf5.Loader, file: Any, places: list[str], beside: list[str]) -> Variables:
    stated = [hdf5.attributes(file[place or "/"]) for place in places]
    return leaves(stated + [{basename(path): loader.array(file[path])} for path in beside])


def _read_listed(
    source: Source, places: list[str], beside: list[str], request: Request
) -> Recording:
    with hdf5.open_hdf5(source) as file:
        loader = hdf5.Loader(source, file)
        matrix = loader.array(file[places[0]], load=True)
        return from_variables([("ecg", matrix), *_stated(loader, file, places, beside)])
