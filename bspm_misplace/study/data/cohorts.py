"""Where a study's subjects come from: recorded maps, real ECGs or the built-in model."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bspm_misplace import io
from bspm_misplace.core import ECG, InputError, ReadError, SurfaceMap
from bspm_misplace.core.surface.layout import DALHOUSIE, Layout
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io.containers import record_at, records_in
from bspm_misplace.io.maps import stored_layout
from bspm_misplace.io.maps.layouts import as_layout
from bspm_misplace.io.source import PathLike
from bspm_misplace.io.walk import place
from bspm_misplace.study.data.patients import PatientTable
from bspm_misplace.study.data.sources import ECGSource, MapSource, Source, generated_subject
from bspm_misplace.study.settings import whole_number
from bspm_misplace.torso.expansion import checked_residual_noise

DEFAULT_SUBJECTS = len(ptbxl.GROUPS) * ptbxl.PER_GROUP
MAPS = "body surface maps"
_FILES_PROBED = 3

Maps = PathLike | Iterable[PathLike | SurfaceMap]
ECGs = PathLike | ptbxl.Draw | Iterable[PathLike | ECG]
Item = TypeVar("Item", ECG, SurfaceMap)
ECGReader = Callable[..., ECGSource]


@dataclass(frozen=True)
class Cohort:
    """The subjects of a study, before any is read.

    Attributes:
        description: what the subjects are, in the plural.
        limit: how many subjects to take at most.
        is_vetted: whether each subject is known to be a sound recording of another patient.
        given: what the user said of the files, for the study's record.
        layout: None for the Dalhousie torso.
        drawn_from: the names of all the ECGs, where the subjects may be a sample of them.
    """

    description: str
    sources: Iterable[Source]
    n_sources: int
    limit: int | None = None
    is_vetted: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    given: dict[str, Any] | None = None
    layout: Layout | None = None
    patients: PatientTable | None = None
    residual_noise: float = 0.0
    drawn_from: Sequence[str] = ()

    @property
    def noun(self) -> str:
        return "maps" if self.description == MAPS else "ECGs"

    @property
    def placement(self) -> Layout:
        return self.layout or DALHOUSIE


def choose_cohort(
    maps: Maps | None,
    ecgs: ECGs | None,
    n_subjects: int | None,
    seed: int,
    fs: float | None = None,
    units: str | None = None,
    *,
    layout: PathLike | Layout | None = None,
    patients: PathLike | None = None,
    residual_noise: float = 0.0,
    ptbxl_rate: int | None = None,
) -> Cohort:
    """The cohort that the options of `reproduce` name. Raises InputError where they conflict."""
    residual_noise = checked_residual_noise(residual_noise)
    if n_subjects is not None:
        n_subjects = whole_number("subjects", n_subjects, 1)
    items = [] if maps is None and ecgs is None else _listed(ecgs if maps is None else maps)
    is_ptbxl = maps is None and len(items) == 1 and any(map(ptbxl.is_ptbxl, _paths(items)))
    if layout is not None and maps is None:
        raise InputError("--layout describes the channels of maps: give --maps with it")
    if ptbxl_rate is not None and not is_ptbxl:
        raise InputError("--ptbxl-rate is for PTB-XL: give --ecgs the folder that has its table")
    if maps is None and ecgs is None:
        if fs is not None or units is not None or patients is not None:
            raise InputError(
                "--fs, --units and --patients describe files: give --maps or --ecgs with them"
            )
        return _generated(n_subjects or DEFAULT_SUBJECTS, seed, residual_noise)

    table = None if patients is None else PatientTable(patients, _paths(items))
    own_tables = {place(Path(path)) for path in _paths([layout, patients])}
    read = partial(ECGSource, seed=seed, fs=fs, units=units, residual_noise=residual_noise)
    if maps is not None:
        if ecgs is not None or n_subjects is not None:
            raise InputError("--maps names the whole cohort: leave out --ecgs and --subjects")
        if residual_noise:
            raise InputError("--residual-noise is for expanded ECGs: leave it out with --maps")
        cohort = _maps(_named(items, SurfaceMap, own_tables), as_layout(layout), fs, units)
    elif isinstance(ecgs, ptbxl.Draw):
        cohort = _ptbxl(ecgs, n_subjects or len(ecgs.rows), read)
    elif is_ptbxl:
        wanted = n_subjects or DEFAULT_SUBJECTS
        drawn = ptbxl.draw(items[0], seed, -(-wanted // len(ptbxl.GROUPS)), ptbxl_rate)
        cohort = _ptbxl(drawn, wanted, read)
    else:
        named = _named(items, ECG, own_tables)
        cohort = _other_ecgs(named, n_subjects, seed, read, keep_repeats=table is not None)
    given: dict[str, Any] = {"paths": _paths(items), "fs": fs, "units": units}
    tables = {"layout": layout, "patients": patients}
    given |= {option: path for option, value in tables.items() for path in _paths([value])}
    return replace(cohort, given=given, patients=table, residual_noise=residual_noise)


def _generated(count: int, seed: int, residual_noise: float) -> Cohort:
    sources = [partial(generated_subject, number, seed, residual_noise) for number in range(count)]
    description = "subjects of the built-in model"
    return Cohort(description, sources, count, is_vetted=True, residual_noise=residual_noise)


def _maps(
    named: list[tuple[Path | SurfaceMap, str]],
    layout: Layout | None,
    fs: float | None,
    units: str | None,
) -> Cohort:
    shared = layout or _own_layout([item for item, _ in named])
    sources = [MapSource(*one, fs, units, layout, shared or DALHOUSIE) for one in named]
    return Cohort(MAPS, sources, len(sources), layout=shared)


def _own_layout(items: list[Path | SurfaceMap]) -> Layout | None:
    """The layout that the first map carries, in memory or from `write_map`."""
    may_carry = (
        one for one in items if isinstance(one, SurfaceMap) or one.suffix.lower() == ".mat"
    )
    for item in islice(may_carry, _FILES_PROBED):
        with suppress(ReadError):
            return item.layout if isinstance(item, SurfaceMap) else stored_layout(item)
    return None


def _ptbxl(drawn: ptbxl.Draw, n_subjects: int, read: ECGReader) -> Cohort:
    sources = [
        read(
            record_at(path),
            path.relative_to(row.folder).as_posix(),
            row.group,
            patient=f"PTB-XL {row.patient}",
        )
        for row, path in zip(drawn.rows, drawn.paths, strict=True)
    ]
    notes: tuple[str, ...] = ()
    if len(sources) < n_subjects:
        notes = (f"the records present give {len(sources)} of the {n_subjects} patients wanted",)
    description = f"PTB-XL patients at {drawn.fs} Hz"
    return Cohort(description, sources, len(sources), n_subjects, is_vetted=True, notes=notes)


def _other_ecgs(
    named: list[tuple[Path | ECG, str]],
    n_subjects: int | None,
    seed: int,
    read: ECGReader,
    keep_repeats: bool,
) -> Cohort:
    files = [item for item, _ in named if isinstance(item, Path)]
    repeats = set() if keep_repeats else _ptbxl_repeats(files)
    notes = (f"left out {len(repeats)} further ECGs of PTB-XL's patients",) if repeats else ()
    every = _EveryECG([one for one in named if one[0] not in repeats], read)

    # A compressed tar hands out its ECGs with their data, and so is gone through again instead.
    listed: list[ECGSource | None] = []
    names = []
    warnings: tuple[str, ...] = ()
    for source in every:
        names.append(source.name)
        listed.append(None if getattr(source.item, "held_bytes", 0) else source)
        if "!" in source.name and source.name.endswith(ptbxl.TABLE) and not keep_repeats:
            warnings = (
                "PTB-XL's patients are known only once it is unpacked: folds may share them",
            )
    count = len(listed)
    chosen = range(count) if n_subjects is None else np.random.default_rng(seed).permutation(count)
    sources: Iterable[Source] = [one for at in chosen if (one := listed[at])]
    if not all(listed):
        spares = 10 + (n_subjects or count) // 10  # For those that prove unusable.
        sources = replace(every, only=frozenset(chosen[: (n_subjects or count) + spares]))
    return Cohort(
        "ECGs", sources, count, n_subjects, notes=notes, warnings=warnings, drawn_from=names
    )


@dataclass(frozen=True)
class _EveryECG:
    """A source for each ECG, also within stacks, tables, zips and tars; or ``only`` for some."""

    named: list[tuple[Path | ECG, str]]
    read: ECGReader
    only: frozenset[int] | None = None

    def __iter__(self) -> Iterator[ECGSource]:
        sources = (source for item, name in self.named for source in self._within(item, name))
        return (one for at, one in enumerate(sources) if self.only is None or at in self.only)

    def _within(self, item: Path | ECG, name: str) -> Iterable[ECGSource]:
        if isinstance(item, ECG):
            return [self.read(item, name, "")]
        return (self.read(record, name + record.part, "") for record in records_in(item))


def _ptbxl_repeats(files: list[Path]) -> set[Path]:
    """Among files from PTB-XL's record folders, those that would put a patient in two folds."""
    roots = {file.parent.parent.parent for file in files}
    present, seen, repeats = set(files), set(), set()
    for root in filter(ptbxl.is_ptbxl, sorted(roots)):
        for row in ptbxl.read_table(root):
            for path in filter(present.__contains__, (row.path(500), row.path(100))):
                if row.patient in seen:
                    repeats.add(path)
                seen.add(row.patient)
    return repeats


def _listed(given: object) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _paths(items: list[Any]) -> list[str]:
    return [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]


def _named(items: list[Any], kind: type[Item], left_out: set[str]) -> list[tuple[Path | Item, str]]:
    """Each file or object with its name. A file's does not depend on where its folder lies."""
    option, paths = "maps" if kind is SurfaceMap else "ecgs", _paths(items)
    named: list[tuple[Path | Item, str]] = [
        (item, f"number {number}")
        for number, item in enumerate(items, start=1)
        if isinstance(item, kind)
    ]
    if len(paths) + len(named) < len(items):
        raise InputError(f"{option} must be paths or {kind.__name__} objects")
    files = [file.absolute() for file in io.find_recordings(paths)]
    files = [file for file in files if not left_out or place(file) not in left_out]
    if not files and not named:
        where = ", ".join(paths) or "the list"
        raise InputError(f"{where} is empty: give --{option} a folder that holds recordings")
    if files:
        try:
            root = os.path.commonpath([file.parent for file in files])
            named += [(file, file.relative_to(root).as_posix()) for file in files]
        except ValueError:  # Files on several drives.
            named += [(file, file.as_posix()) for file in files]
    return named
