"""One ECG of a file, before it is read; and what every file of many ECGs offers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Integral

from bspm_misplace.core import ECG, BspmError, InputError, ReadError
from bspm_misplace.core.ecg import MAX_FS, MIN_FS
from bspm_misplace.io.source import (
    Conventions,
    MissingUnitError,
    Recording,
    Request,
    Source,
    naming,
)
from bspm_misplace.io.steps.conventions import decide_conventions
from bspm_misplace.io.steps.standardise import standardise
from bspm_misplace.io.user_tables import as_identifier, column_key

Loader = Callable[[Request], Recording]
ConventionsFor = Callable[[Recording], Conventions | None]

SAMPLE_SIZE = 32  # The ECGs from which a data set's unit and lead order are decided.
# Whatever the file states, so that channels can be looked at before the rate is known.
FIRST_SECONDS = Request(duration=10.0, fs=500.0)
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
        carried_bytes: the size of the data that travels with it, where it cannot be found again
            without reading the file from its start.
        position: rises through the file, so that records can be read in the file's order.
        conventions: the unit and lead order of its data set, for a recording that states none.
    """

    path: str
    part: str
    load: Loader = field(repr=False, compare=False)
    record_id: str = ""
    conventions: ConventionsFor | None = field(default=None, repr=False, compare=False)
    carried_bytes: int = 0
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
    ) -> ECG:
        """As `read_ecg`: ``fs`` and ``units`` replace what the file states."""
        with naming(self.source):
            return self.answer(Request(start=start, duration=duration, fs=fs, units=units))

    def answer(self, request: Request) -> ECG:
        """The same, with errors that name no file."""
        return self._standardised(self.load(request), request)

    def _standardised(self, recording: Recording, asked: Request) -> ECG:
        options = {name: getattr(asked, name) for name in ("start", "duration", "fs", "units")}
        conventions = self.conventions(recording) if self.conventions else None
        return standardise(recording, Request(**options, conventions=conventions))

    def read_filling_in(
        self,
        *,
        start: float = 0.0,
        duration: float | None = None,
        fs: float | None = None,
        units: str | None = None,
    ) -> ECG:
        """Use ``fs`` and ``units`` only where the file lacks them: others were given them too."""
        request = Request(start=start, duration=duration, fs=fs)
        with naming(self.source):
            try:
                return self._filled_in(request, units)
            except MissingUnitError:
                if units is None:
                    raise
            return self._filled_in(replace(request, units=units), units)

    def _filled_in(self, request: Request, units: str | None) -> ECG:
        recording = self.load(request)
        if request.fs is not None and recording.fs and MIN_FS <= recording.fs <= MAX_FS:
            was_cut_wrongly = recording.windowed and recording.fs != request.fs
            request = replace(request, fs=None)
            recording = self.load(request) if was_cut_wrongly else recording
        if not any(recording.scales or ()):
            request = replace(request, units=units)
        return self._standardised(recording, request)


def asked_of(source: Source, request: Request) -> Source:
    """The same file, with another request."""
    return replace(
        source, start=request.start, duration=request.duration, fs=request.fs, units=request.units
    )


def refuse(message: str, request: Request) -> Recording:
    """The loader, with `functools.partial`, of a record that is known to be unreadable."""
    raise ReadError(message)


def unexpected(error: object) -> str:
    """Only the type of an error that is not ours, because its message might quote the file."""
    return f"an unexpected {type(error).__name__}: please report it, with this format"


def carried(read: Callable[[], Recording]) -> tuple[Loader, int]:
    """Read now, for a record that must take its samples along: its loader, and their bytes."""
    try:
        with naming(""):
            recording = read()
    except ReadError as error:
        return partial(refuse, str(error).removeprefix(": ")), 0
    return partial(_copy, recording), recording.signals.nbytes


def _copy(recording: Recording, request: Request) -> Recording:
    """A recording's samples are scaled in place, and it may be read twice."""
    return replace(recording, signals=recording.signals.copy())


def always(conventions: Conventions, recording: Recording) -> Conventions:
    """With `functools.partial`, for the ECGs of one array or table, which cannot differ."""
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
        conventions = partial(always, self.conventions)
        load, carried = self.loader(index)
        return Record("", f"#{index + 1}", load, self.record_id(index), conventions, carried, index)

    @cached_property
    def conventions(self) -> Conventions:
        loaders = (self.loader(index)[0] for index in self._sample())
        return decide_conventions(filter(None, map(first_seconds, loaders)))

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


def first_seconds(load: Loader) -> Recording | None:
    """Enough of a recording to tell its unit and lead order; None if it cannot be read."""
    with suppress(BspmError), naming(""):
        recording = load(FIRST_SECONDS)
        return replace(recording, signals=recording.signals[:, :_SAMPLED_VALUES].copy())
    return None


def check_number(number: int | None, count: int) -> None:
    is_whole_number = isinstance(number, Integral) and not isinstance(number, bool)
    if number is not None and not (is_whole_number and 1 <= number <= count):
        raise NoSuchRecordError(
            f"it holds {count:,} ECGs: record must be 1 to {count}, got {number!r}"
        )


class NoSuchRecordError(ReadError, InputError):
    """A number past the file's count, which is the caller's mistake or a changed file."""

    option = "record"
