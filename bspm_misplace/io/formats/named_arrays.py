"""The ECG, its lead names, rate and unit among the named arrays of a MATLAB, NumPy or HDF5 file."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np

from bspm_misplace.core import Array, NotAnECGError
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.io.arrays import (
    Variables,
    holds_arrays,
    is_numeric,
    is_stack,
    leaves,
    load_all,
    open_variables,
    with_paths,
)
from bspm_misplace.io.arrays.matlab import is_matlab
from bspm_misplace.io.arrays.variables import VariablePath
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.formats.tables.challenge_map import N_MAP_LEADS
from bspm_misplace.io.formats.tables.columns import FEWEST_SAMPLES, from_columns, is_clock
from bspm_misplace.io.formats.tables.stated import Stated, stated_in
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import (
    IS_A_MAP,
    Recording,
    SeveralECGsError,
    Source,
    as_samples,
    as_signals,
)
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import leads_among
from bspm_misplace.io.steps.normalised import restore
from bspm_misplace.io.steps.strips import MEDIAN

MOST_LEADS = 20  # More channels are a body surface map's.
# The Dalhousie torso's nodes and leads, without and with three limb channels before them.
DALHOUSIE_COUNTS = (N_NODES, N_MAP_LEADS, N_NODES + 3, N_MAP_LEADS + 3)
WRITTEN_MAP = "bspm_misplace"  # A field that only `write_map` gives a struct.
_LONGEST_BEAT = 1500  # In samples.
_FEWEST_IN_A_GROUP = 7  # Six may be an ECG's limb leads, beside a group of its chest leads.
_ECG_CHANNELS = range(6, MOST_LEADS + 1)
_FORMER = re.compile(r"(?:org|orig\w*?|old|raw|source)_", re.IGNORECASE)
_SPELLED_OUT = {"freq": "fs", "frequency": "fs", "physdim": "unit", "dimension": "unit"}
_PER_CHANNEL = re.compile(r"gain|resol|scal|sensitiv|lsb|bit|zero|baseline|offset", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(?:lead_?|channel_?)?(?:(?P<mean>mean|mu)|(?P<deviation>std|stdev|sd|sigma))s?$",
    re.IGNORECASE,
)
_NAMES_CHANNELS = re.compile(r"lead|label|chan|sig_?name|desc", re.IGNORECASE)
_WORDS = re.compile(r"[^\s,;'\"\[\]]+")


def claims(source: Source) -> bool:
    return holds_arrays(source.head)


def read(source: Source) -> Recording:
    variables = open_variables(source)
    if is_matlab(source.head) and is_plainly_a_map(variables):
        raise NotAnECGError(IS_A_MAP)
    if is_numeric(matrix := variables.get("val")) and (described := wfdb.with_info(source, matrix)):
        return described
    named = next(iter(groups_of_leads(variables)), None) or leaves(variables)
    return from_variables(named)


def is_plainly_a_map(variables: dict[str, Any]) -> bool:
    """By map3d's struct, by cells of many channels, or by the Dalhousie torso's size."""
    for path, name, value in with_paths(variables):
        lengths = [length for length in getattr(value, "shape", ()) if length > 1]
        if name == WRITTEN_MAP:
            return True
        if is_numeric(value) and len(lengths) == 2 and min(lengths) > MOST_LEADS:
            is_in_cell = len(path) == 2 and isinstance(path[1], int)
            if name == "potvals" or is_in_cell or set(lengths) & set(DALHOUSIE_COUNTS):
                return True
    return False


def groups_of_leads(variables: dict[str, Any]) -> list[Variables]:
    """The variables of each ECG that is stored as one array a lead, in a group or struct.

    Each has its leads first, and then what is stated beside and above them. Median beats count
    only where there is nothing else.
    """
    listed = list(with_paths(variables))
    vectors = {path: value for path, _, value in listed if is_vector(value)}
    groups = _grouped_by_lead(vectors)
    in_groups = {path for group in groups for path in group}
    groups = [group for group in groups if not MEDIAN.search(str(next(iter(group))))] or groups
    lengths = [vectors[next(iter(group))].size for group in groups]
    shortest = min(max(lengths, default=0) / 4, _LONGEST_BEAT)
    groups = [group for group, length in zip(groups, lengths, strict=True) if length > shortest]
    beside: dict[VariablePath, Variables] = defaultdict(list)
    for path, name, value in listed:
        if path not in in_groups:  # Of a file's only ECG, it may be stated anywhere.
            beside[path[:-1] if len(groups) > 1 else ()].append((name, value))
    ecgs = []
    for group in groups:
        above = dict.fromkeys(path[:n] for path in group for n in reversed(range(len(path))))
        leads = [(label, vectors[path]) for path, label in group.items()]
        ecgs.append(leads + [variable for path in above for variable in beside[path]])
    return ecgs


def _grouped_by_lead(paths: Iterable[VariablePath]) -> list[dict[VariablePath, str]]:
    """Paths that differ only in the name of a lead, each with that name.

    It is the array's own, as in ``2020-01-01/V1``, or its group's, as in ``strip_V1/instance_0``.
    """
    alike: dict[tuple[object, ...], dict[VariablePath, str]] = defaultdict(dict)
    for path in paths:
        for at in range(len(path))[-2:]:
            alike[path[:at], path[at + 1 :], bool(MEDIAN.search(str(path)))][path] = str(path[at])
    groups, taken = [], set[VariablePath]()
    for labels in alike.values():
        leads = leads_among(tuple(labels.values())) if len(labels) >= _FEWEST_IN_A_GROUP else ()
        group = dict(compress(labels.items(), leads))
        if len(group) >= _FEWEST_IN_A_GROUP and taken.isdisjoint(group):
            groups.append(group)
            taken.update(group)
    return groups


def is_vector(value: Any) -> bool:
    """Whether it is one row of enough numbers to be samples."""
    return is_numeric(value) and value.size == max(value.shape, default=0) >= FEWEST_SAMPLES


def stated_among(named: Iterable[tuple[str, Any]]) -> Stated:
    """What small variables such as ``fs``, ``gain`` and ``units`` state."""
    lines = []
    # ECG-FM keeps the rate from before its resampling, beside the rate of the samples.
    for name, value in sorted(named, key=lambda pair: bool(_FORMER.match(pair[0]))):
        name = _SPELLED_OUT.get(name.lower(), name)
        if is_numeric(value) and 0 < value.size < FEWEST_SAMPLES:
            numbers = as_samples(value).ravel()
            numbers = numbers[:1] if (numbers == numbers[0]).all() else numbers
            if len(numbers) == 1 or _PER_CHANNEL.search(name):
                lines.append(f"{name}: {' '.join(f'{number:.9g}' for number in numbers)}")
        elif isinstance(value, str):
            lines.append(f"{name}: {value}")
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            lines += [f"{name}: {text}" for text in value[:1] if len(set(value)) == 1]
    return stated_in(lines)


def from_variables(named: Variables) -> Recording:
    """The ECG among a file's variables, given as pairs of a name and a value."""
    named = load_all(named)
    stated = stated_among(named)
    arrays = [
        (name, np.squeeze(value))
        for name, value in named
        if is_numeric(value) and value.size and not is_stack(value) and not _STATISTIC.match(name)
    ]
    arrays = [(name, a) for name, a in arrays if max(a.shape, default=0) >= FEWEST_SAMPLES]
    vectors = [(name, a) for name, a in arrays if a.ndim == 1]
    of_leads = leads_among(tuple(name for name, _ in vectors))
    leads = [vector for vector, lead in zip(vectors, of_leads, strict=True) if lead]
    scales = None
    if len(leads) > 1:
        matrix, labels = _one_lead_a_variable(leads, stated.notes)
    else:
        stacks = [value.shape for _, value in named if is_stack(value)]
        matrix = _main_matrix(arrays, stacks, stated.notes)
        labels, scales = _labels_and_units(named, len(matrix))
    limits.check_values(*matrix.shape)
    limits.check_bytes(matrix.size, limits.UNPACKED_BYTES // 2, "unpacked size")
    signals = as_signals(matrix)
    if _undo_normalisation(signals, named):
        stated.notes.append("The file's means and deviations restore the size of each lead.")
    for name, times in vectors:
        if len(times) == signals.shape[1] and is_clock(name):
            signals, labels = np.vstack([as_samples(times), signals]), [name, *labels]
            scales = scales and [None, *scales]
            break
    # A gain beside the unit says more than the unit alone.
    scales = None if stated.gain else scales
    return from_columns(signals, labels, stated, scales)


def _one_lead_a_variable(
    leads: list[tuple[str, np.ndarray]], notes: list[str]
) -> tuple[np.ndarray, list[str]]:
    """The longest variable of each lead, so that a median beat gives way to the rhythm."""
    limits.check_channels(len(leads))
    longest = {name: max(len(a) for other, a in leads if other == name) for name, _ in leads}
    leads = [(name, a) for name, a in leads if len(a) == longest[name]]
    limits.check_values(len(leads), max(longest.values()))
    matrix = np.full((len(leads), max(longest.values())), np.nan)
    for row, (_, samples) in zip(matrix, leads, strict=True):
        row[: len(samples)] = as_samples(samples)
    if len(set(longest.values())) > 1:
        notes.append("The leads differ in length, and are all taken to start together.")
    return matrix, [name for name, _ in leads]


def _labels_and_units(named: Variables, count: int) -> tuple[list[str], list[float | None] | None]:
    lists = [value for _, value in named if isinstance(value, list)]
    lists += [_WORDS.findall(value) for _, value in named if isinstance(value, str)]
    lists = [texts for texts in lists if len(texts) == count]
    labels = next((texts for texts in lists if any(leads_among(tuple(texts)))), None)
    if labels is None:  # Names that are no leads tell an EEG from an ECG without names.
        names = (v for name, v in named if isinstance(v, list) and _NAMES_CHANNELS.search(name))
        labels = next((texts for texts in names if len(texts) == count), [""] * count)
    unit_lists = [list(map(units.millivolts, texts)) for texts in lists]
    return list(labels), next((found for found in unit_lists if any(found)), None)


def _undo_normalisation(signals: Array, named: Variables) -> bool:
    statistics = {}
    for name, value in named:
        if (match := _STATISTIC.match(name)) and is_numeric(value) and value.size:
            values = as_samples(value).squeeze()
            if values.shape in (signals.shape, signals.shape[::-1]):  # Repeated for each sample.
                values = values[:, 0] if values.shape == signals.shape else values[0]
            if values.size in (1, len(signals)) and values.ndim < 2:
                statistics[match.lastgroup] = np.resize(values, len(signals))
    if "deviation" not in statistics:
        return False
    return restore(signals, statistics.get("mean", np.zeros(len(signals))), statistics["deviation"])


def _main_matrix(
    arrays: list[tuple[str, np.ndarray]], stacks: list[tuple[int, ...]], notes: list[str]
) -> np.ndarray:
    """The longest matrix of several channels, as channels × samples."""
    matrices = [(name, a if len(a) <= a.shape[1] else a.T) for name, a in arrays if a.ndim == 2]
    matrices = matrices or [(name, a[None]) for name, a in arrays if a.ndim == 1]

    def rank(candidate: tuple[str, np.ndarray]) -> tuple[bool, bool, int]:
        name, matrix = candidate
        return len(matrix) in _ECG_CHANNELS, not MEDIAN.search(name), matrix.shape[1]

    best = max(matrices, key=rank)[1] if matrices else np.empty((0, 0))
    # Beside a longer ECG, a stack holds its beats.
    if stacks and (len(best) not in _ECG_CHANNELS or best.shape[1] <= max(map(max, stacks))):
        raise SeveralECGsError("it holds a stack of many recordings: save one ECG a file")
    if not matrices:
        raise NotAnECGError("it holds no matrix of samples: save the ECG as leads × samples")
    others = [m for name, m in matrices if m is not best and not MEDIAN.search(name)]
    others = [m for m in others if len(m) == len(best) > 1]
    rivals = [m for m in others if m.shape == best.shape]
    if any(not np.array_equal(as_samples(m), as_samples(best), equal_nan=True) for m in rivals):
        raise SeveralECGsError(
            f"it holds {len(rivals) + 1} matrices that could each be the ECG: save one a file"
        )
    if len(others) > len(rivals):
        notes.append("Several matrices hold samples: the longest is read, and the rest left out.")
    return best
