"""One ECG of a file, before it is read; and what every file of many ECGs offers."""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bspm_misplace.core import ECG, BspmError, ReadError
from bspm_misplace.io.source import NoSuchRecordError, Recording, Request, naming
from bspm_misplace.io.steps.conventions import Conventions, decide_conventions
from bspm_misplace.io.steps.names import leads_among
from bspm_misplace.io.steps.standardise import standardise
from bspm_misplace.io.steps.units import typical_size
from bspm_misplace.io.user_tables import as_identifier, column_key

Loader = Callable[[Request], Recording]
ConventionsFor = Callable[[Recording], Conventions | None]
Kind = tuple[int, float | None, tuple[str, ...]]  # A recording's channels, rate and labels.

SAMPLE_SIZE = 32  # The ECGs from which a data set's unit and lead order are decided.
# Whatever the file states, so that channels can be looked at before the rate is known.
FIRST_SECONDS = Request(duration=10.0, fs=500.0)
FEWEST_FILES = 4  # Fewer may well be strangers that share a folder.
# An ECG that its data set's unit would put outside these sizes is in a unit of its own.
_POSSIBLE_MV = (0.008, 80.0)
_SAMPLED_VALUES = 10_000  # Of each channel.

_ECG = "ecg|ekg|exam|record|recording|rec|study|test|tracing|trace"
_RECORD_ID = re.compile(rf"(?:{_ECG})_?(?:id|ids|no|nr|num|number)|ids?|record|recording|exam")


def is_record_id(name: str) -> bool:
    """Whether a column or variable numbers the ECGs themselves, and not their patients."""
    return _RECORD_ID.fullmatch(column_key(name)) is not None


def as_record_id(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return as_identifier(text.strip('"'))[:100]


@dataclass(frozen=True)
class Record:
    """Where one ECG is. It can be sent to another process, and read there.

    Attributes:
        path: the file on disk, as the caller named it.
        part: "" for a file of one ECG, "#N" in a stack or table, "!MEMBER" in a zip or tar.
        record_id: the data set's own number for this ECG, or "".
        held_bytes: the size of the data that travels with it, where it cannot be found again
            without reading the file from its start.
        position: rises through the file, so that records can be read in the file's order.
        conventions: the unit and lead order of its data set, for a recording that states none.
    """

    path: str
    part: str
    load: Loader = field(repr=False, compare=False)
    record_id: str = ""
    conventions: ConventionsFor | None = field(default=None, repr=False, compare=False)
    held_bytes: int = 0
    position: int = 0

    @property
    def source(self) -> str:
        return self.path + self.part

    def read(
        self,
        *,
        start: float = 0.0,
        duration: float | None = None,
        fs: float | None = None,
        units: str | None = None,
        fill_in: bool = False,
    ) -> ECG:
        """As `read_ecg`. With ``fill_in``, ``fs`` and ``units`` never replace the file's own."""
        request = Request(start=start, duration=duration, fs=fs, units=units, fill_in=fill_in)
        with naming(self.source):
            return self.answer(request)

    def read_filling_in(self, **options: Any) -> ECG:
        return self.read(**options, fill_in=True)

    def answer(self, request: Request) -> ECG:
        """The ECG, with errors that name no file. Every ECG of a file comes by here."""
        recording = self.load(request)
        check_number(request.series + 1, recording.n_series)
        return standardise(recording, request, self.conventions and self.conventions(recording))


def wfdb_id(name: str) -> str:
    """A WFDB record's name, from that of its header; "" for any other file."""
    return name[:-4].replace("\\", "/").rpartition("/")[2] if name[-4:].lower() == ".hea" else ""


def refuse(message: str, request: Request) -> Recording:
    """The loader, with `functools.partial`, of a record that is known to be unreadable."""
    raise ReadError(message)


def unexpected(error: object) -> str:
    """Only the type of an error that is not ours, because its message might quote the file."""
    return f"an unexpected {type(error).__name__}: please report it, with this format"


def load_eagerly(read: Callable[[], Recording]) -> tuple[Loader, int]:
    """Read now, for a record that must take its samples along: its loader, and their bytes."""
    try:
        with naming():
            recording = read()
    except ReadError as error:
        return partial(refuse, str(error)), 0
    return partial(_copy, recording), recording.signals.nbytes


def _copy(recording: Recording, request: Request) -> Recording:
    """A recording's samples are scaled in place, and it may be read twice."""
    return replace(recording, signals=recording.signals.copy())


def _fixed_conventions(conventions: Conventions, recording: Recording) -> Conventions:
    """For the ECGs of one array or table, which cannot differ."""
    return conventions


class Container(ABC):
    """A file of many ECGs. Its records have an empty ``path``, for the caller to fill in."""

    @abstractmethod
    def __iter__(self) -> Iterator[Record]: ...

    @abstractmethod
    def numbered(self, number: int | None) -> tuple[Record, int]:
        """The ECG of that number, counted from 1, and how many there are."""

    def rough_count(self) -> int | None:
        """About how many records there are, for a progress bar; None where that is dear to know."""
        return None

    def part(self, part: str) -> Record:
        if not part.startswith("#"):
            raise ReadError("it is no zip or tar: name one of its ECGs as PATH#N")
        return self.numbered(int(part[1:]))[0]


class NumberedContainer(Container):
    """One that knows its count, and can go straight to any ECG."""

    count: int

    @abstractmethod
    def loader(self, index: int) -> tuple[Loader, int]:
        """What reads an ECG, and the bytes that it carries. ``index`` counts from 0."""

    @abstractmethod
    def record_id(self, index: int) -> str: ...

    def record(self, index: int) -> Record:
        conventions = partial(_fixed_conventions, self.conventions)
        load, held_bytes = self.loader(index)
        return Record(
            "", f"#{index + 1}", load, self.record_id(index), conventions, held_bytes, index
        )

    @cached_property
    def conventions(self) -> Conventions:
        loaders = (self.loader(index)[0] for index in self._sample())
        return decide_conventions(filter(None, map(_first_seconds, loaders)))

    def rough_count(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Record]:
        return map(self.record, range(self.count))

    def numbered(self, number: int | None) -> tuple[Record, int]:
        check_number(number, self.count)
        return self.record((number or 1) - 1), self.count

    def _sample(self) -> list[int]:
        """A few runs of neighbours, spread over the file: neighbours are cheap to read together."""
        if self.count <= SAMPLE_SIZE:
            return list(range(self.count))
        runs, length = 4, SAMPLE_SIZE // 4
        starts = [run * (self.count - length) // (runs - 1) for run in range(runs)]
        return [start + step for start in starts for step in range(length)]


def _first_seconds(load: Loader) -> Recording | None:
    """Enough of a recording to tell its unit and lead order; None if it cannot be read."""
    with suppress(BspmError), naming():
        recording = load(FIRST_SECONDS)
        return replace(recording, signals=recording.signals[:, :_SAMPLED_VALUES].copy())
    return None


def check_number(number: int | None, count: int | None = None) -> None:
    """Refuse what is not the number of one of so many ECGs, or of any number of them."""
    is_whole = isinstance(number, int | np.integer) and not isinstance(number, bool)
    if number is None or (is_whole and 1 <= number <= (count or number)):
        return
    if count is None:
        raise NoSuchRecordError(f"record must be a whole number from 1, got {number!r}")
    if count == 1:
        raise NoSuchRecordError(f"record must be 1, since the file holds one ECG, got {number!r}")
    raise NoSuchRecordError(f"it holds {count:,} ECGs: record must be 1 to {count}, got {number!r}")


def _kind(recording: Recording) -> Kind:
    return len(recording.signals), recording.fs, tuple(recording.labels or ())


def states_all(recording: Recording) -> bool:
    """Whether it names its leads and its unit, and so needs nothing from its data set."""
    return any(recording.scales or ()) and any(leads_among(tuple(recording.labels or ())))


class DataSet:
    """Gives a recording the unit and lead order of those with the same channels and rate."""

    def __init__(self, sample: Iterable[Loader]) -> None:
        by_kind: dict[Kind, list[Recording]] = defaultdict(list)
        for recording in filter(None, map(_first_seconds, sample)):
            by_kind[_kind(recording)].append(recording)
            if states_all(recording) and len(by_kind[_kind(recording)]) == FEWEST_FILES:
                break  # Such files need nothing from each other.
        self._conventions = {
            kind: decide_conventions(alike)
            for kind, alike in by_kind.items()
            if len(alike) >= FEWEST_FILES and not states_all(alike[0])
        }

    def __call__(self, recording: Recording) -> Conventions | None:
        found = self._conventions.get(_kind(recording))
        if found and found.scale and recording.signals.size:
            size_mv = typical_size(recording.signals) * found.scale
            if size_mv and not _POSSIBLE_MV[0] < size_mv < _POSSIBLE_MV[1]:
                return replace(found, scale=None)
        return found
