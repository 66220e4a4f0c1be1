"""Maps in MATLAB files: a struct with ``potvals``, or a cell array with one matrix a subject."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.io.formats.arrays import mat_file
from bspm_misplace.io.formats.arrays.variables import is_numeric, stated_among
from bspm_misplace.io.maps.assemble import N_LEADS, StoredMap

# map3d's codes for P on, P off, QRS on, QRS off and T off.
_FIDUCIALS = (0, 1, 2, 4, 7)
# The Kornreich matrices begin with a row of marks, and leads I and II.
_EXTRA_ROWS = 3
_NODE_COUNTS = (N_NODES, N_LEADS)
_MOST_ECG_CHANNELS = 20


def subjects_in(variables: dict[str, Any], any_size: bool = False) -> list[StoredMap]:
    """The maps among a file's variables. ``any_size`` also takes what is too small to be one."""
    found = [_from_struct(name, struct) for name, struct in _structs("", variables)]
    if found:
        return [s for s in found if any_size or min(s.potentials.shape) > _MOST_ECG_CHANNELS]
    named = list(mat_file.leaves(variables))
    stated = stated_among(named)
    matrices = {id(v): v for _, v in named if _is_matrix(v) and min(v.shape) > _MOST_ECG_CHANNELS}
    in_cells = [m for cell in variables.values() if isinstance(cell, list) for m in cell]
    if any(id(m) in matrices for m in in_cells):
        # Empty cells keep their places, so that subjects keep their numbers.
        subjects = [m if _is_matrix(m) else np.empty((0, 0)) for m in in_cells if is_numeric(m)]
    else:
        subjects = [m for m in matrices.values() if any_size or _known_size(m)]
    return [_from_matrix(m, stated.fs, stated.gain or stated.unit) for m in subjects]


def _is_matrix(value: Any) -> bool:
    return is_numeric(value) and value.ndim == 2


def _known_size(matrix: np.ndarray) -> bool:
    return any(n in _NODE_COUNTS or n - _EXTRA_ROWS in _NODE_COUNTS for n in matrix.shape)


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


def _nodes_first(matrix: np.ndarray, counts: tuple[int, ...]) -> np.ndarray:
    rows, columns = matrix.shape
    return matrix if rows in counts or (columns not in counts and rows <= columns) else matrix.T


def _from_struct(name: str, fields: dict[str, Any]) -> StoredMap:
    stated = stated_among((key, v) for key, v in fields.items() if key != "gain")
    potentials = _nodes_first(fields["potvals"], _NODE_COUNTS)
    if name == "bspmdata":  # The Challenge 2007's own, whose fiducials are in an unknown layout.
        notes = () if stated.fs else ("The Challenge 2007's rate of 1000 Hz is assumed.",)
        return StoredMap(potentials, stated.fs or 1000.0, stated.unit or 1e-3, notes=notes)
    return StoredMap(potentials, stated.fs, stated.unit, marks=_marks(fields.get("fids")))


def _marks(fids: Any) -> list[float] | None:
    marks: dict[float, float] = {}
    for fid in fids if isinstance(fids, list) else [fids]:
        kinds, values = (
            fid.get(key) if isinstance(fid, dict) else None for key in ("type", "value")
        )
        if kinds is None or values is None or not (is_numeric(kinds) and is_numeric(values)):
            continue
        if kinds.size == 1 and values.size:  # One value, or one for each lead.
            marks.setdefault(kinds.item(), float(np.median(values)))
        elif kinds.size == values.size:
            marks |= dict(zip(kinds.ravel().tolist(), values.ravel().tolist(), strict=True))
    return [marks[kind] for kind in _FIDUCIALS] if marks.keys() >= set(_FIDUCIALS) else None


def _from_matrix(matrix: np.ndarray, fs: float | None, scale: float | None) -> StoredMap:
    with_extras = tuple(count + _EXTRA_ROWS for count in _NODE_COUNTS)
    matrix = _nodes_first(matrix, with_extras + _NODE_COUNTS)
    if len(matrix) not in with_extras:
        return StoredMap(matrix, fs, scale)
    notes = () if fs else ("The Kornreich set's rate of 500 Hz is assumed.",)
    limb_leads = matrix[1:_EXTRA_ROWS].astype(np.float64)
    return StoredMap(matrix[_EXTRA_ROWS:], fs or 500.0, scale, limb_leads, notes=notes)
