"""Reviewing a table: its suspects by rank, the evidence on each, and the decisions."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bspm_misplace.archive.reviews.case import Case, Suspect, undone
from bspm_misplace.archive.reviews.commands import clean_command
from bspm_misplace.archive.reviews.file import ReviewFile, table_of
from bspm_misplace.archive.reviews.review import (
    DECISIONS,
    Review,
    checked_comment,
    checked_decision,
    checked_faults,
    tidied_comment,
)
from bspm_misplace.archive.reviews.summary import outcome_of, shares_text
from bspm_misplace.archive.reviews.suspects import (
    ALL_SWAPS,
    HIGH,
    Suspects,
    findings_of,
)
from bspm_misplace.archive.sources import RUN_FROM_THERE, Sources
from bspm_misplace.archive.table import Row
from bspm_misplace.core import ECG, BspmError, InputError
from bspm_misplace.io.source import PathLike
from bspm_misplace.report.examined import WINDOW_SECONDS

_STATES = ("unreviewed", *DECISIONS)
_STATE_OF = {decision: at for at, decision in enumerate(("", *DECISIONS))}
_MOST_WARNINGS = 5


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

    A height flag beside another finding is decided on its own, with ``height=True``. Under the
    filter `HIGH` such a suspect has that decision, and under another fault the other one. Without
    a fault it is unreviewed until it has both.
    """

    def __init__(self, table: PathLike, fs: float | None = None, units: str | None = None) -> None:
        self.table = table_of(table)
        self._sources = Sources(self.table, fs, units)
        self._table_stamp = _stamp(self.table)
        self._suspects = Suspects(self.table)
        self._file = ReviewFile(self.table)
        self.review_file, self.n_rows = self._file.path, self._suspects.n_rows
        self.faults, self.verdicts = self._suspects.faults, self._suspects.verdicts
        self.clean_command = clean_command(self.table, fs, units)
        self._file_lock, self._reading_lock = threading.RLock(), threading.Lock()
        self._states = np.zeros((3, len(self._suspects)), np.int8)
        self._states_reading = 0  # Which of the file's readings they are of.

    @property
    def table_has_changed(self) -> bool:
        return _stamp(self.table) != self._table_stamp

    @property
    def warnings(self) -> list[str]:
        """The lines of the review file that are not used, and whether the files are found."""
        with self._file_lock:
            self._file.refresh()
            found = [*self._file.remarks(), *self._file.problems(self._suspects)]
            found += [r.why_set_aside for rank, r in self._reviews() if not self._fits(rank, r)]
        if len(found) > _MOST_WARNINGS:
            found[_MOST_WARNINGS:] = [f"{len(found) - _MOST_WARNINGS} more lines are not used."]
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
        states = self._state_by_rank(fault)[self._suspects.matching(fault, verdict)]
        return Progress(len(states), *np.bincount(states, minlength=len(_STATES))[1:].tolist())

    def other_faults(self, fault: str | None = None, verdict: str | None = None) -> int:
        """How many of the confirmed ones of `progress` stand under "Other fault" in the summary."""
        confirmed = self._ranks(fault, verdict, "confirmed")
        renamed = confirmed[self._current_states()[2, confirmed - 1] > 0]
        return sum(
            outcome_of(fault or _main_finding(row), row, review) == "other fault"
            for row in map(self._suspects.row, renamed.tolist())
            if (review := self._file.entry(row.source))
        )

    def suspect(self, rank: int) -> Suspect:
        """Raises InputError for a rank that the table does not have."""
        if not 1 <= rank <= len(self._suspects):
            raise InputError(f"the table has {len(self._suspects)} suspects, and no number {rank}")
        row = self._suspects.row(rank)
        with self._file_lock:
            self._file.refresh()
            entry = self._file.entry(row.source)
        if entry is None:
            return Suspect(rank, row, None)
        review = entry if entry.has_decision else None
        if self._fits(rank, entry):
            return Suspect(rank, row, review, entry.comment)
        return Suspect(rank, row, None, set_aside=review)

    def case(self, rank: int, fault: str | None = None) -> Case:
        """With ``fault`` undone: "" for the table's, and by default the one that the review names.

        Raises InputError for an unknown fault, and ReadError where the ECG cannot be read or is no
        longer the one that was screened.
        """
        row = self.suspect(rank).row
        settings, other = self._sources.settings(row), None
        other_source = row.previous or self._later_source(row.source)
        ecg, digest = self._read(rank)
        with self._reading_lock, suppress(BspmError):
            other = settings.read(self._sources.path(other_source)) if other_source else None
        fault = self.suspect(rank).fault if fault is None else checked_faults(fault) or row.swaps
        report = settings.checker(ecg, other if row.previous else None)
        corrected, why_not = undone(report.ecg, fault, row)
        if other is not None:
            other = other.window(0, WINDOW_SECONDS)
        is_earlier = bool(row.previous)
        return Case(
            report.ecg, report, fault, corrected, why_not, other, other_source, is_earlier, digest
        )

    def current_digest(self, rank: int) -> str:
        """That of the ECG as it is on disk now. Raises ReadError as `case` does."""
        return self._read(rank)[1]

    def decide(
        self,
        rank: int,
        decision: str,
        fault: str | None = None,
        comment: str | None = None,
        *,
        height: bool = False,
    ) -> None:
        """It is on disk when this returns. A ``fault`` or ``comment`` of None stays as it is.

        Raises InputError for an unknown decision or fault.
        """
        suspect = self.suspect(rank)
        if height and not suspect.has_second_flag:
            raise InputError(f"suspect {rank} has no height flag beside another finding")
        fields = {"height_decision" if height else "decision": checked_decision(decision)}
        if not height:
            named = suspect.fault if fault is None else checked_faults(fault)
            fields["fault"] = named or suspect.row.swaps
            fields["digest"] = self._suspects.digests[rank - 1]
        if comment is not None:
            fields["comment"] = checked_comment(comment)
        self._update(rank, lambda review: replace(review, **fields))

    def withdraw(self, rank: int, *, height: bool = False) -> None:
        """The comment stays."""
        fields = {"height_decision": ""} if height else {"decision": "", "fault": ""}
        self._update(rank, lambda review: replace(review, **fields))

    def comment(self, rank: int, typed: str, was: str = "") -> None:
        """Save a comment that was edited from ``was``. One saved meanwhile is kept above it."""
        typed, was = checked_comment(typed), tidied_comment(was)
        if typed != was:
            self._update(rank, lambda review: review.with_comment(typed, was))

    def summary_text(self) -> str:
        """The share of reviewed alarms that were confirmed, by fault, with intervals."""
        with self._file_lock:
            self._file.refresh()
            reviewed = [pair for pair in self._reviews() if self._fits(*pair)]
        return shares_text((self._suspects.row_like(rank), review) for rank, review in reviewed)

    def _read(self, rank: int) -> tuple[ECG, str]:
        row = self.suspect(rank).row
        with self._reading_lock:
            ecg, digest = self._sources.ecg_and_digest(row)
        with self._file_lock:  # An older table has no digest to which its reviews could be held.
            self._suspects.digests[rank - 1] = digest
            self._set_state(rank, self._file.entry(row.source))
        return ecg, digest

    def _update(self, rank: int, change: Callable[[Review], Review]) -> None:
        source = self.suspect(rank).row.source

        def changed(entry: Review | None) -> Review | None:
            review = entry if entry and self._fits(rank, entry) else Review(source, "")
            if not review.decision:  # A comment does not vouch for an older decision's samples.
                review = replace(review, digest=self._suspects.digests[rank - 1])
            review = change(review)
            is_empty = not (review.has_decision or review.comment)
            return None if is_empty else replace(review, source=source)

        with self._file_lock:
            self._file.update(source, changed)
            self._set_state(rank, self._file.entry(source))

    def _reviews(self) -> Iterator[tuple[int, Review]]:
        for key, review in self._file.reviews.items():
            if rank := self._suspects.rank_of(key):
                yield rank, review

    def _fits(self, rank: int, review: Review) -> bool:
        return review.is_of(self._suspects.digests[rank - 1])

    def _current_states(self) -> np.ndarray:
        """By rank: both decisions as places in `_STATES`, and whether another fault is named."""
        with self._file_lock:
            self._file.refresh()
            if self._states_reading != self._file.readings:
                self._states = np.zeros_like(self._states)
                self._states_reading = self._file.readings
                for rank, review in self._reviews():
                    self._set_state(rank, review)
            return self._states

    def _set_state(self, rank: int, review: Review | None) -> None:
        state = 0, 0, False
        if review is not None and self._fits(rank, review):
            is_renamed = review.fault not in ("", self._suspects.row_like(rank).swaps)
            state = _STATE_OF[review.decision], _STATE_OF[review.height_decision], is_renamed
        self._states[:, rank - 1] = state

    def _state_by_rank(self, fault: str | None) -> np.ndarray:
        """Each suspect's place in `_STATES`, under a filter by ``fault``."""
        states = self._current_states()
        first, second = states[0], states[1]
        if fault == HIGH:
            return np.where(self._suspects.second_flags, second, first)
        return first if fault else np.where(self._suspects.second_flags & (second == 0), 0, first)

    def _ranks(self, fault: str | None, verdict: str | None, decision: str | None) -> np.ndarray:
        passes = self._suspects.matching(fault, verdict)
        if decision is not None:
            passes &= np.array([state == decision for state in _STATES])[self._state_by_rank(fault)]
        return np.flatnonzero(passes) + 1

    def _later_source(self, source: str) -> str:
        """A table of patients may spell a path otherwise than `screen` was given it."""
        path = self._sources.path(source)
        spellings = [source, os.path.abspath(path)]
        with suppress(ValueError):  # On another drive.
            spellings.append(os.path.relpath(path))
        return next(filter(None, map(self._suspects.later_source, spellings)), "")


def _main_finding(row: Row) -> str:
    return ALL_SWAPS if row.swaps else findings_of(row)[0]


def _stamp(table: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return table.stat().st_size, table.stat().st_mtime_ns
    return None
