"""Maps among named arrays, as MATLAB, NumPy and HDF5 files hold them.

A file may hold structs with ``potvals``, a cell array with one matrix a subject, plain matrices,
or a 3-D array.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from bspm_misplace.core import Note, Origin, ReadError
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.io.arrays import Stack, is_numeric, is_stack, leaves
from bspm_misplace.io.formats.named_arrays import MOST_LEADS, WRITTEN_MAP, is_vector, stated_among
from bspm_misplace.io.formats.tables.columns import FEWEST_SAMPLES, is_clock
from bspm_misplace.io.guards import limits
from bspm_misplace.io.maps.assemble import WITH_LIMB_CHANNELS, StoredMap
from bspm_misplace.io.maps.axes import (
    axes_of_maps,
    channel_counts,
    channels_first,
    may_hold_signals,
)
from bspm_misplace.io.maps.writer import FIDUCIALS, read_details

_BLOCK_BYTES = 64 * limits.MIB  # Where maps are interleaved, each block costs a pass over the file.
_BAD, _BLANK, _INTERPOLATED = 1, 2, 4  # The bits of map3d's leadinfo.
_CHALLENGE_RATE = Note("The Challenge 2007's rate of 1000 Hz is assumed.", "rate-assumed")
_KORNREICH_RATE = Note("The Kornreich set's rate of 500 Hz is assumed.", "rate-assumed")


class StackedMaps(Sequence[StoredMap]):
    """The maps of a 3-D array, each read when it is asked for."""

    def __init__(self, stack: Stack, template: StoredMap) -> None:
        self.stack, self._template = stack, template

    def __len__(self) -> int:
        return len(self.stack)

    def __getitem__(self, number: Any) -> Any:
        return replace(self._template, potentials=self.stack[number])

    def __iter__(self) -> Iterator[StoredMap]:
        return (replace(self._template, potentials=matrix) for matrix in self.stack)


def maps_in(
    variables: dict[str, Any], layout: Layout | None, is_matlab: bool
) -> Sequence[StoredMap]:
    """Every map among a file's variables, also one whose size will be refused."""
    return (
        _in_structs(variables, layout)
        or _in_stack(variables, layout)
        or _in_cells(variables, layout, is_matlab)
        or _in_matrices(variables, layout, is_matlab)
    )


def _is_matrix(value: Any) -> bool:
    return is_numeric(value) and value.ndim >= 2 and not is_stack(value)


def _as_matrix(value: Any) -> Any:
    return value if value.ndim == 2 else np.atleast_2d(np.squeeze(np.asarray(value)))


def _could_be_map(value: Any, layout: Layout | None) -> bool:
    if not _is_matrix(value):
        return False
    shorter, longer = [1, 1, *sorted(value.shape)][-2:]
    fewest_channels = len(layout.electrodes) // 2 if layout else MOST_LEADS
    return shorter > fewest_channels and longer >= FEWEST_SAMPLES


def _stated(named: list[tuple[str, Any]]) -> StoredMap:
    """An empty map with the rate, unit, times and origin that small variables state."""
    stated = stated_among(named)
    origins = [
        value.lower() for name, value in named if name == "origin" and isinstance(value, str)
    ]
    origin: Any = next((word for word in origins if word in get_args(Origin)), None)
    clocks = [value for name, value in named if is_clock(name) and is_vector(value)]
    return StoredMap(
        np.empty((0, 0)),
        stated.fs,
        [stated.gain or stated.unit],
        origin=origin,
        stated=stated,
        times=np.ravel(clocks[0]) if clocks else None,
    )


def _in_structs(variables: dict[str, Any], layout: Layout | None) -> list[StoredMap]:
    return [_from_struct(name, fields, layout) for name, fields in _structs("", variables)]


def _structs(name: str, value: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(value, list):
        for item in value:
            yield from _structs(name, item)
    elif isinstance(value, dict):
        fields = {key.lower(): item for key, item in value.items()}
        if _is_matrix(fields.get("potvals")):
            yield name, fields
        else:
            for key, item in fields.items():
                yield from _structs(key, item)


def _from_struct(name: str, fields: dict[str, Any], layout: Layout | None) -> StoredMap:
    # map3d's gain has been applied already.
    stored = _stated([item for item in fields.items() if item[0] not in ("gain", WRITTEN_MAP)])
    potentials = _as_matrix(fields["potvals"])
    if WRITTEN_MAP in fields:
        wilson = fields.get("wilson")
        return replace(
            stored,
            potentials=potentials,
            stated=None,
            limb_leads=fields.get("limb_leads"),
            wilson=None if wilson is None else np.ravel(wilson),
            **read_details(fields[WRITTEN_MAP]),
        )
    stored.potentials = channels_first(potentials, channel_counts(layout), by_format=True)
    if stored.potentials is not potentials:
        stored.notes = ("The rows of potvals are no nodes here: its columns are taken for those.",)
    if is_numeric(flags := fields.get("leadinfo")):
        stored = _with_bad_channels(stored, np.nan_to_num(np.asarray(flags).ravel()).astype(int))
    if name != "bspmdata":
        return replace(stored, marks=_marks(fields.get("fids")))
    # The Challenge 2007's own, whose fiducials are in an unknown layout.
    if not stored.fs:
        stored.fs, stored.assumed_rate_note = 1000.0, _CHALLENGE_RATE
    return replace(stored, scales=[stored.scales[0] or 1e-3], stated=None)


def _with_bad_channels(stored: StoredMap, flags: np.ndarray) -> StoredMap:
    is_bad = (flags & (_BAD | _BLANK) > 0) & (flags & _INTERPOLATED == 0)
    if len(flags) == len(stored.potentials):
        return replace(stored, bad_channels=np.flatnonzero(is_bad).tolist())
    note = (
        "The file's leadinfo marks bad nodes, but has another length than the map: it is not used."
    )
    return replace(stored, notes=(*stored.notes, note)) if is_bad.any() else stored


def _marks(fids: Any) -> list[float] | None:
    marks: dict[float, float] = {}
    for fid in fids if isinstance(fids, list) else [fids]:
        kinds, values = (
            fid.get(key) if isinstance(fid, dict) else None for key in ("type", "value")
        )
        if kinds is None or values is None or not (is_numeric(kinds) and is_numeric(values)):
            continue
        if kinds.size == 1 and values.size:  # One value, or one for each lead.
            marks.setdefault(kinds.item(), float(np.median(np.asarray(values))))
        elif kinds.size == values.size:
            marks |= dict(zip(kinds.ravel().tolist(), values.ravel().tolist(), strict=True))
    has_all = marks.keys() >= set(FIDUCIALS)
    return [marks[kind] for kind in FIDUCIALS] if has_all else None


def _in_stack(variables: dict[str, Any], layout: Layout | None) -> Sequence[StoredMap]:
    named = list(leaves(variables))
    stacks = [value for _, value in named if is_stack(value)]
    if not stacks:
        return []
    if len(stacks) > 1 or sum(length > 1 for length in stacks[0].shape) > 3:
        raise ReadError("it is not clear which are its maps: save one 3-D array a file")
    template = _stated([(name, value) for name, value in named if not is_stack(value)])
    (array,) = stacks
    array[(slice(-1, None),) * array.ndim]  # A cohort that is cut short is refused at once.
    stack = Stack(array, axes_of_maps(array, channel_counts(layout)), _BLOCK_BYTES)
    sizes = "{} maps of {} channels and {} samples".format(*stack.shape)
    return StackedMaps(stack, replace(template, notes=(f"The 3-D array is read as {sizes}.",)))


def _in_cells(variables: dict[str, Any], layout: Layout | None, is_matlab: bool) -> list[StoredMap]:
    cells = [item for value in variables.values() if isinstance(value, list) for item in value]
    if not any(_could_be_map(item, layout) for item in cells):
        return []
    # Empty cells keep their places, so that subjects keep their numbers.
    matrices = [m if _is_matrix(m) else np.empty((0, 0)) for m in cells if is_numeric(m)]
    return _from_matrices(matrices, variables, layout, is_matlab)


def _in_matrices(
    variables: dict[str, Any], layout: Layout | None, is_matlab: bool
) -> list[StoredMap]:
    matrices = [value for _, value in leaves(variables) if _could_be_map(value, layout)]
    found = _from_matrices(matrices, variables, layout, is_matlab)
    # Beside a map there may be other matrices, such as the places of its electrodes.
    fitting = [one for one in found if len(one.potentials) in channel_counts(layout)]
    fitting = [one for one in fitting if one.potentials.shape[1] >= FEWEST_SAMPLES] or found
    return [one for one in fitting if may_hold_signals(one.potentials)] or fitting


def _from_matrices(
    matrices: list[Any], variables: dict[str, Any], layout: Layout | None, is_matlab: bool
) -> list[StoredMap]:
    if not matrices:
        return []
    stated = _stated([item for item in leaves(variables) if not is_stack(item[1])])
    found = []
    for matrix in matrices:
        one = replace(stated, potentials=channels_first(_as_matrix(matrix), channel_counts(layout)))
        if is_matlab and not (layout or one.fs) and len(one.potentials) in WITH_LIMB_CHANNELS:
            one.fs, one.assumed_rate_note = 500.0, _KORNREICH_RATE
        found.append(one)
    return found
