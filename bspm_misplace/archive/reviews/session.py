"""Reviewing a table: its suspects by rank, the evidence on each, and the decisions."""

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bspm_misplace.archive.reviews.file import ReviewFile, table_of
from bspm_misplace.archive.reviews.review import (
    DECISIONS,
    Review,
    checked_decision,
    checked_faults,
)
from bspm_misplace.archive.reviews.summary import shares_text
from bspm_misplace.archive.reviews.suspects import Suspects
from bspm_misplace.archive.sources import RUN_FROM_THERE, Sources
from bspm_misplace.archive.table import Row
from bspm_misplace.archive.table.text import source_key
from bspm_misplace.core import ECG, BspmError, InputError
from bspm_misplace.io.source import PathLike
from bspm_misplace.report import Report, corrected_ecg
from bspm_misplace.report.examined import WINDOW_SECONDS
from bspm_misplace.report.files import READ_SECONDS

_STATES = ("unreviewed", *DECISIONS)
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Suspect:
    rank: int
    row: Row
    review: Review | None

    @property
    def finding(self) -> str:
        return self.row.finding

    @property
    def probability(self) -> float | None:
        """That of its likeliest swap."""
        return self.row.swap_probability if self.row.probabilities else None


@dataclass(frozen=True)
class Case:
    """What a reviewer looks at.

    Attributes:
        ecg: the stretch that was judged, as it was recorded.
        fault: the swaps under review, joined by ";". Empty for a height flag.
        corrected: ``ecg`` with them undone, or None with ``why_not_corrected``.
        other: the same patient's earlier ECG, or else the later one, if the table names one.
    """

    ecg: ECG
    report: Report
    fault: str
    corrected: ECG | None
    why_not_corrected: str
    other: ECG | None
    other_source: str
    other_is_earlier: bool


class Progress(NamedTuple):
    total: int
    confirmed: int
    rejected: int
    unsure: int

    @property
    def reviewed(self) -> int:
        return self.confirmed + self.rejected + self.unsure


class ReviewSession:
    """The suspects of a screening table, likeliest first, with ranks from 1.

    The review file is the only state, so several threads, sessions and a spreadsheet can share it.
    The filters are a ``fault`` of `faults`, a ``verdict`` of `verdicts`, and a ``decision`` or
    "unreviewed". ``fs`` and ``units`` replace those that the table was screened with.
    """

    def __init__(self, table: PathLike, fs: float | None = None, units: str | None = None) -> None:
        self.table = table_of(table)
        self._sources = Sources(self.table, fs, units)
        self._suspects = Suspects(self.table)
        self._file = ReviewFile(self.table)
        self.review_file, self.n_rows = self._file.path, self._suspects.n_rows
        self.faults, self.verdicts = self._suspects.faults, self._suspects.verdicts
        self._file_lock, self._reading_lock = threading.RLock(), threading.Lock()
        self._states: np.ndarray | None = None

    @property
    def warnings(self) -> list[str]:
        """The lines of the review file that are not used, and whether the files are found."""
        with self._file_lock:
            self._refresh()
            found = self._file.problems(self._suspects)
        if len(found) > _MOST_WARNINGS:
            found[_MOST_WARNINGS:] = [f"{len(found) - _MOST_WARNINGS} more lines are wrong too."]
        if not self._sources.are_found:
            found.insert(0, f"The table's files are not found from here: {RUN_FROM_THERE}.")
        return found

    def ranks(
        self, fault: str | None = None, verdict: str | None = None, decision: str | None = None
    ) -> list[int]:
        return list(self._ranks(fault, verdict, decision).tolist())

    def neighbour(
        self,
        rank: int,
        step: int,
        fault: str | None = None,
        verdict: str | None = None,
        decision: str | None = None,
    ) -> int | None:
        """The nearest rank after (``step`` +1) or before (-1) this one that passes the filters."""
        ranks = self._ranks(fault, verdict, decision)
        beyond = ranks[ranks > rank] if step > 0 else ranks[ranks < rank][::-1]
        return int(beyond[0]) if len(beyond) else None

    def progress(self, fault: str | None = None, verdict: str | None = None) -> Progress:
        states = self._state_by_rank()[self._suspects.matching(fault, verdict)]
        return Progress(len(states), *np.bincount(states, minlength=len(_STATES))[1:].tolist())

    def suspect(self, rank: int) -> Suspect:
        """Raises InputError for a rank that the table does not have."""
        if not 1 <= rank <= len(self._suspects):
            raise InputError(f"the table has {len(self._suspects)} suspects, and no number {rank}")
        row = self._suspects.row(rank)
        with self._file_lock:
            self._refresh()
            return Suspect(rank, row, self._file.reviews.get(source_key(row.source)))

    def case(self, rank: int, fault: str | None = None) -> Case:
        """With ``fault`` undone; by default the one that was confirmed, or else the table's.

        Raises InputError for an unknown fault, and ReadError where the ECG cannot be read.
        """
        suspect = self.suspect(rank)
        row, review = suspect.row, suspect.review
        confirmed = review.fault if review and review.decision == "confirmed" else ""
        fault = checked_faults(fault or "") or confirmed or row.swaps
        settings, other = self._sources.settings(row), None
        other_source = row.previous or self._later_source(row.source)
        with self._reading_lock:
            ecg = self._sources.ecg(row, READ_SECONDS)
            with suppress(BspmError):
                other = settings.read(self._sources.path(other_source)) if other_source else None
        report = settings.checker(ecg, other if row.previous else None)
        corrected, why_not = _undone(report.ecg, fault)
        if other is not None:
            other = other.window(0, WINDOW_SECONDS)
        return Case(
            report.ecg, report, fault, corrected, why_not, other, other_source, bool(row.previous)
        )

    def decide(self, rank: int, decision: str, fault: str | None = None, comment: str = "") -> None:
        """It is on disk when this returns. Raises InputError for an unknown decision or fault."""
        row = self.suspect(rank).row
        fault = checked_faults(fault or "") or row.swaps
        self._save(row, Review(row.source, checked_decision(decision), fault, comment.strip()))

    def withdraw(self, rank: int) -> None:
        self._save(self.suspect(rank).row, None)

    def summary_text(self) -> str:
        """The share of reviewed alarms that were confirmed, by fault, with intervals."""
        with self._file_lock:
            self._refresh()
            reviewed = list(self._reviewed())
        return shares_text((self._suspects.row(rank), review) for rank, review in reviewed)

    def _save(self, row: Row, review: Review | None) -> None:
        with self._file_lock:
            self._states = None
            self._file.update(row.source, lambda _: review)

    def _refresh(self) -> None:
        if self._file.refresh():
            self._states = None

    def _reviewed(self) -> Iterator[tuple[int, Review]]:
        for key, review in self._file.reviews.items():
            if rank := self._suspects.rank_of(key):
                yield rank, review

    def _state_by_rank(self) -> np.ndarray:
        """Each suspect's place in `_STATES`."""
        with self._file_lock:
            self._refresh()
            if self._states is None:
                self._states = np.zeros(len(self._suspects), np.int8)
                for rank, review in self._reviewed():
                    self._states[rank - 1] = _STATES.index(review.decision)
            return self._states

    def _ranks(self, fault: str | None, verdict: str | None, decision: str | None) -> np.ndarray:
        passes = self._suspects.matching(fault, verdict)
        if decision is not None:
            passes &= np.array([state == decision for state in _STATES])[self._state_by_rank()]
        return np.flatnonzero(passes) + 1

    def _later_source(self, source: str) -> str:
        """A table of patients may spell a path otherwise than `screen` was given it."""
        path = self._sources.path(source)
        spellings = [source, os.path.abspath(path)]
        with suppress(ValueError):  # On another drive.
            spellings.append(os.path.relpath(path))
        return next(filter(None, map(self._suspects.later_source, spellings)), "")


def _undone(ecg: ECG, fault: str) -> tuple[ECG | None, str]:
    if not fault:
        return None, "No swap is suspected, and the height of an electrode cannot be corrected."
    try:
        return corrected_ecg(ecg, fault.split(";")), ""
    except InputError as reason:
        return None, f"{reason}".removesuffix(".") + "."
