"""Where a study's subjects come from: recorded maps, real ECGs or the built-in model."""

import os
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bspm_misplace import io, torso
from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import (
    ECG,
    InputError,
    NotAnECGError,
    ReadError,
    SignalError,
    SurfaceMap,
)
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io.source import PathLike
from bspm_misplace.study.data.subjects import Subject, from_beat, from_map
from bspm_misplace.study.settings import whole_number

DEFAULT_SUBJECTS = len(ptbxl.GROUPS) * ptbxl.PER_GROUP
SECONDS_READ = 10.0

Maps = PathLike | Iterable[PathLike | SurfaceMap]
ECGs = PathLike | Iterable[PathLike | ECG]
Item = TypeVar("Item", ECG, SurfaceMap)


class Skipped(NamedTuple):
    """``foreign`` marks a file that is plainly something else, such as a README."""

    name: str
    reason: str
    foreign: bool = False


Source = Callable[[], list[Subject | Skipped]]
Reader = Callable[..., list[Subject | Skipped]]


class Cohort(NamedTuple):
    """Each source can be sent to a worker.

    ``limit`` is how many subjects to take at most, and ``given`` what the user said of the files.
    """

    description: str
    sources: list[Source]
    limit: int | None = None
    notes: tuple[str, ...] = ()
    given: dict[str, Any] | None = None
    layout: Any = None


def choose_cohort(
    maps: Maps | None,
    ecgs: ECGs | None,
    n_subjects: int | None,
    seed: int,
    fs: float | None = None,
    units: str | None = None,
    *,
    layout: PathLike | None = None,
    patients: PathLike | None = None,
    residual_noise: float = 0.0,
    ptbxl_rate: int | None = None,
) -> Cohort:
    """The cohort that the options name. No recording is read yet."""
    if layout or patients or residual_noise or ptbxl_rate:
        raise InputError("layouts, patients, residual noise and PTB-XL's rate are not wired yet")
    if n_subjects is not None:
        n_subjects = whole_number("subjects", n_subjects, 1)
    if maps is None and ecgs is None:
        if fs is not None or units is not None:
            raise InputError("--fs and --units describe files: give --maps or --ecgs with them")
        numbers = range(n_subjects or DEFAULT_SUBJECTS)
        return Cohort(
            "subjects of the built-in model", [partial(_generated, n, seed) for n in numbers]
        )
    items = _listed(ecgs if maps is None else maps)
    read = partial(_ecg, seed=seed, fs=fs, units=units)
    if maps is not None:
        if ecgs is not None or n_subjects is not None:
            raise InputError("--maps names the whole cohort: leave out --ecgs and --subjects")
        found = _named(items, SurfaceMap, "--maps")
        cohort = Cohort("body surface maps", [partial(_maps, *one, fs, units) for one in found])
    elif len(items) == 1 and _paths(items) and ptbxl.is_ptbxl(items[0]):
        cohort = _ptbxl(items[0], n_subjects or DEFAULT_SUBJECTS, seed, read)
    else:
        cohort = _other_ecgs(items, n_subjects, seed, read)
    return cohort._replace(given={"paths": _paths(items), "fs": fs, "units": units})


def _other_ecgs(items: list[Any], n_subjects: int | None, seed: int, read: Reader) -> Cohort:
    named = _named(items, ECG, "--ecgs")
    repeats = _ptbxl_repeats([item for item, _ in named if isinstance(item, Path)])
    sources: list[Source] = [partial(read, *one, "") for one in named if one[0] not in repeats]
    if n_subjects is not None:
        sources = [sources[at] for at in np.random.default_rng(seed).permutation(len(sources))]
    notes = (f"left out {len(repeats)} further ECGs of PTB-XL's patients",) if repeats else ()
    return Cohort("ECGs, each taken as one patient", sources, n_subjects, notes)


def _ptbxl(folder: PathLike, n_subjects: int, seed: int, read: Reader) -> Cohort:
    drawn = ptbxl.draw(folder, seed, per_group=-(-n_subjects // len(ptbxl.GROUPS)))
    sources: list[Source] = [
        partial(read, path, path.relative_to(folder).as_posix(), row.group)
        for row, path in zip(drawn.rows, drawn.paths, strict=True)
    ]
    notes: tuple[str, ...] = ()
    if len(sources) < n_subjects:
        notes = (f"the records present give {len(sources)} of the {n_subjects} patients wanted",)
    return Cohort("PTB-XL patients", sources, n_subjects, notes)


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


def _named(items: list[Any], kind: type[Item], option: str) -> list[tuple[Path | Item, str]]:
    """Each file or object with its name. A file's does not depend on where its folder lies."""
    paths = _paths(items)
    named: list[tuple[Path | Item, str]] = [
        (item, f"number {number}")
        for number, item in enumerate(items, start=1)
        if isinstance(item, kind)
    ]
    if len(paths) + len(named) < len(items):
        raise InputError(f"{option.lstrip('-')} must be paths or {kind.__name__} objects")
    files = [file.absolute() for file in io.find_recordings(paths)]
    if not files and not named:
        where = ", ".join(paths) or "the list"
        raise InputError(f"{where} is empty: give {option} a folder that holds recordings")
    if files:
        try:
            root = os.path.commonpath([file.parent for file in files])
            named += [(file, file.relative_to(root).as_posix()) for file in files]
        except ValueError:  # Files on several drives.
            named += [(file, file.as_posix()) for file in files]
    return named


def _heart(name: str, seed: int) -> np.random.SeedSequence:
    return np.random.SeedSequence([seed, zlib.crc32(name.encode(errors="backslashreplace"))])


def _generated(number: int, seed: int) -> list[Subject | Skipped]:
    """Each has a seed of its own, so that the cohort is never in memory at once."""
    turn, name = number % len(ptbxl.GROUPS), f"generated-{number + 1}"
    beat = torso.generated_beats(turn + 1, np.random.SeedSequence([seed, number]))[turn]
    return [from_beat(beat, name, ptbxl.GROUPS[turn], "generated", _heart(name, seed))]


def _ecg(
    item: Path | ECG, name: str, group: str, *, seed: int, fs: float | None, units: str | None
) -> list[Subject | Skipped]:
    try:
        if isinstance(item, Path):
            item = io.read_ecg(item, duration=SECONDS_READ, fs=fs, units=units)
        beat = item if isinstance(item, Beat) else assess(item).beat
        if beat is None:
            raise SignalError("no heartbeat was found: check the recording")
        return [from_beat(beat, name, group, "expanded", _heart(name, seed))]
    except (ReadError, SignalError) as error:
        return [_skipped(name, item, error, foreign=isinstance(error, NotAnECGError))]


def _maps(
    item: Path | SurfaceMap, name: str, fs: float | None, units: str | None
) -> list[Subject | Skipped]:
    if isinstance(item, SurfaceMap):
        return [_map_subject(item, name, "")]
    errors: list[ReadError] = []
    try:
        surfaces = io.read_maps(item, fs=fs, units=units, on_error=errors.append)
    except ReadError as error:
        foreign = item.suffix.lower() not in (".dat", ".mat") and not io.is_map_file(item)
        return [_skipped(name, item, error, foreign)]
    n_stored = len(surfaces) + len(errors)
    if n_stored == 1:
        return [_map_subject(surfaces[0], name, "")]
    reasons = dict(str(e).removeprefix(f"{item}, subject ").split(": ", 1) for e in errors)
    readable = iter(surfaces)
    return [
        Skipped(f"{name}#{number}", reasons[number])
        if number in reasons
        else _map_subject(next(readable), f"{name}#{number}", name)
        for number in map(str, range(1, n_stored + 1))
    ]


def _map_subject(surface: SurfaceMap, name: str, group: str) -> Subject | Skipped:
    try:
        return from_map(surface, name, group)
    except SignalError as error:
        return Skipped(name, str(error))


def _skipped(name: str, item: object, error: Exception, foreign: bool) -> Skipped:
    return Skipped(name, str(error).removeprefix(f"{item}: "), foreign)
