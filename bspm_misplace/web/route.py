"""A reviewer's way through the suspects. All of it is in the address, so each tab has its own."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flask import url_for

from bspm_misplace.archive.reviews import ReviewSession, Suspect
from bspm_misplace.archive.reviews.suspects import HIGH

_FILTERS = ("fault", "verdict", "decision")
_LONGEST_TRAIL = 30


class Question(NamedTuple):
    """What one page asks: about a suspect's finding, or about the ``height`` flag beside it."""

    rank: int
    height: bool = False

    def __str__(self) -> str:
        return f"{self.rank}{'h' * self.height}"


class Route:
    """Where Next, Back and the list lead from the page with these query arguments.

    Attributes:
        filters: those that are set, as `ReviewSession` takes them.
        trail: the questions that led here, the latest last.
    """

    def __init__(self, session: ReviewSession, query: Mapping[str, str]) -> None:
        self._session, self._about = session, query.get("about")
        self.filters = {name: query[name] for name in _FILTERS if query.get(name)}
        steps = re.findall(r"([0-9]{1,9})(h?)", query.get("after", ""))
        self.trail = [Question(int(rank), bool(height)) for rank, height in steps]

    def question(self, suspect: Suspect) -> Question:
        """The one that this page's address asks."""
        return Question(suspect.rank, self._about == "height" and suspect.has_second_flag)

    def entrance(self, suspect: Suspect) -> Question:
        """The question at which a suspect is opened: an open one, if it has any."""
        questions = self._questions(suspect)
        return next((q for q in questions if not suspect.decision(q.height)), questions[0])

    def open_after(self, rank: int) -> Question | None:
        """The next without a decision; or, under a filter by decision, the next that has it."""
        return self._neighbour(rank, +1, {"decision": "unreviewed"} | self.filters)

    def next_open(self, question: Question) -> Question | None:
        suspect, height = self._session.suspect(question.rank), Question(question.rank, True)
        if question != height and height in self._questions(suspect) and not suspect.decision(True):
            return height
        return self.open_after(question.rank)

    def following(self, question: Question) -> Question | None:
        """Where no open one is left, those that are decided can be leafed through."""
        return self.next_open(question) or self._neighbour(question.rank, +1, self.filters)

    def here(self, question: Question | None, **query: Any) -> str:
        """The address of a question, or for None of the list."""
        return self._address(question, self.trail, **query)

    def onward(self, question: Question, target: Question | None, **query: Any) -> str:
        return self._address(target, [*self.trail, question], **query)

    def back(self, question: Question | None) -> str | None:
        """The way that was come, since a decision may have taken a suspect out of the filter."""
        if self.trail:
            return self.back_to(self.trail[-1])
        earlier = question and self._neighbour(question.rank, -1, self.filters)
        return self.here(earlier) if earlier else None

    def back_to(self, question: Question) -> str:
        return self._address(
            question, self.trail[:-1] if self.trail[-1:] == [question] else self.trail
        )

    def query(self, trail: Sequence[Question] | None = None) -> dict[str, Any]:
        steps = (self.trail if trail is None else trail)[-_LONGEST_TRAIL:]
        return {**self.filters, "after": ".".join(map(str, steps)) or None}

    def _address(self, question: Question | None, trail: Sequence[Question], **query: Any) -> str:
        query |= self.query(trail)
        if question is None:
            return url_for("reviewing.suspects", **query)
        about = "height" if question.height else None
        return url_for("reviewing.suspect", rank=question.rank, about=about, **query)

    def _questions(self, suspect: Suspect) -> list[Question]:
        """Those of a suspect that the filter by fault lets through."""
        first, second = Question(suspect.rank), Question(suspect.rank, True)
        fault = self.filters.get("fault")
        if not suspect.has_second_flag or fault not in (None, HIGH):
            return [first]
        return [second] if fault == HIGH else [first, second]

    def _neighbour(self, rank: int, step: int, filters: Mapping[str, str]) -> Question | None:
        found = self._session.neighbour(rank, step, **filters)
        return self.entrance(self._session.suspect(found)) if found else None
