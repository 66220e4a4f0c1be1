"""The list of a table's suspects, and the page on which one is judged.

A suspect is addressed by its rank, so that no path ever comes from a request.
"""

import secrets
from bisect import bisect_left
from typing import Any, NamedTuple

from flask import Blueprint, abort, jsonify, redirect, render_template, request
from werkzeug import Response

from bspm_misplace.archive.reviews import DECISIONS, Case, ReviewSession, Suspect
from bspm_misplace.archive.reviews.review import LONGEST_COMMENT
from bspm_misplace.core import FAULTS, InputError, ReadError
from bspm_misplace.report import explain
from bspm_misplace.report.views import wording
from bspm_misplace.report.views.ecg_paper import ecg_paper
from bspm_misplace.report.views.html import effect_figures, torso_figure, tracings
from bspm_misplace.web.route import Question, Route

SUSPECTS_A_PAGE = 50
_TABLE_CHANGED = "The table has changed since this page was started: start `serve` again."


class _Saved(NamedTuple):
    """A decision that was made on the page, and what it replaced. "" is no decision."""

    question: Question
    decision: str
    fault: str
    earlier_decision: str
    earlier_fault: str


def reviewing_views(session: ReviewSession) -> Blueprint:
    views = Blueprint("reviewing", __name__)
    history: dict[str, _Saved] = {}  # By the key that the following page has in its address.

    def still_saved(key: str) -> tuple[_Saved, Suspect] | None:
        """None once it is decided otherwise, as a page in the browser's history may be."""
        if saved := history.get(key):
            suspect = session.suspect(saved.question.rank)
            if (suspect.decision(saved.question.height), suspect.fault) == saved[1:3]:
                return saved, suspect
        return None

    def render(template: str, route: Route, problems: list[str], **values: Any) -> str:
        finding, verdict = route.filters.get("fault"), route.filters.get("verdict")
        return render_template(
            template,
            session=session,
            route=route,
            progress=session.progress(finding, verdict),
            other_faults=session.other_faults(finding, verdict),
            saved=still_saved(request.args.get("saved", "")),
            problems=[_TABLE_CHANGED] * session.table_has_changed + problems,
            **values,
        )

    @views.get("/")
    def suspects() -> str:
        route = Route(session, request.args)
        ranks = session.ranks(**route.filters)
        pages = max(1, -(-len(ranks) // SUSPECTS_A_PAGE))
        came_from = route.trail[-1].rank if route.trail else 0
        its_page = bisect_left(ranks, came_from) // SUSPECTS_A_PAGE + 1
        page = min(max(request.args.get("page", its_page, type=int), 1), pages)
        shown = ranks[(page - 1) * SUSPECTS_A_PAGE : page * SUSPECTS_A_PAGE]
        return render(
            "suspects.html",
            route,
            session.warnings,
            suspects=[session.suspect(rank) for rank in shown],
            first=route.open_after(shown[0] - 1 if shown else 0) or route.open_after(0),
            decisions=dict.fromkeys(["unreviewed", *DECISIONS]),
            came_from=came_from,
            count=len(ranks),
            page=page,
            pages=pages,
        )

    @views.get("/review/<int:rank>")
    def suspect(rank: int) -> str:
        return suspect_page(rank, request.args.get("undo"), [])

    def suspect_page(rank: int, fault: str | None, problems: list[str]) -> str:
        route, case, is_unknown_fault = Route(session, request.args), None, False
        question = route.question(session.suspect(rank))
        try:
            try:
                case = session.case(rank, None if question.height else fault)
            except InputError as unknown_fault:
                case, problems = session.case(rank), [*problems, str(unknown_fault)]
                is_unknown_fault = True
        except ReadError as error:
            problems = [*problems, str(error)]
        found = session.suspect(rank)  # Reading the ECG may have set its review aside.
        return render(
            "suspect.html",
            route,
            problems,
            suspect=found,
            question=question,
            following=route.following(question),
            case=case,
            faults=FAULTS,
            is_unknown_fault=is_unknown_fault,
            longest_comment=LONGEST_COMMENT,
            **(_evidence(case, found, question) if case else {}),
        )

    def save_comment(rank: int) -> None:
        """It comes with every form of a suspect's page, which must be of this table."""
        form = request.form
        if form.get("source") != wording.printable(session.suspect(rank).row.source):
            abort(409, "This review is of another recording than the table's: reload the page.")
        session.comment(rank, form.get("comment", ""), form.get("comment_was", ""))

    @views.post("/review/<int:rank>/comment")
    def comment(rank: int) -> Response:
        save_comment(rank)
        return jsonify(comment=session.suspect(rank).comment)

    @views.post("/review/<int:rank>")
    def decide(rank: int) -> Response | tuple[str, int]:
        form, route = request.form, Route(session, request.args)
        decision = form.get("decision", "")
        save_comment(rank)
        if decision != "withdrawn":
            digest = session.current_digest(rank)
            if form.get("digest", digest) != digest:
                abort(409, "The ECG has changed since it was shown: go back, and look again.")
        before = session.suspect(rank)
        question = route.question(before)
        try:
            apply(question, decision, form.get("typed", "").strip() or form.get("fault"))
        except InputError as error:
            return suspect_page(rank, form.get("fault"), [f"Not saved: {error}"]), 400
        after, key = session.suspect(rank), secrets.token_hex(4)
        history[key] = _Saved(
            question,
            after.decision(question.height),
            after.fault,
            before.decision(question.height),
            before.fault,
        )
        if decision == "withdrawn":
            return redirect(route.here(question, saved=key), 303)
        return redirect(route.onward(question, route.next_open(question), saved=key), 303)

    @views.post("/undo/<key>")
    def undo(key: str) -> Response:
        if not (found := still_saved(key)):
            abort(409, "That decision has changed since, and is not undone: open its suspect.")
        saved, route = found[0], Route(session, request.args)
        apply(saved.question, saved.earlier_decision or "withdrawn", saved.earlier_fault)
        return redirect(route.back_to(saved.question), 303)

    def apply(question: Question, decision: str, fault: str | None) -> None:
        if decision == "withdrawn":
            session.withdraw(question.rank, height=question.height)
        else:
            session.decide(question.rank, decision, fault, height=question.height)

    return views


def _evidence(case: Case, suspect: Suspect, question: Question) -> dict[str, Any]:
    """The report's own words and drawings, and the same for another fault that was chosen."""
    report, row = case.report, suspect.row
    faults = case.fault.split(";") if case.fault else []
    is_reported = set(faults) == {swap.fault for swap in report.swaps}
    findings = wording.findings(report)
    if question.height:
        banner = "possible", "CHECK: are V1 and V2 too high?"
        first = next((at for at, (label, _) in enumerate(findings) if label == "Height"), 0)
        findings = findings[first:] + findings[:first]
    elif is_reported:
        banner = report.verdict, wording.headline(report)
    else:
        whose = "THE TABLE'S FINDING" if case.fault == row.swaps else "YOUR CHOICE"
        shown = f"{' and '.join(faults)} swap" if faults else suspect.finding
        banner = "possible", f"{whose}: {shown}."
    return {
        "banner": banner,
        "findings": findings,
        "chosen": [] if is_reported else explain(case.ecg, faults),
        "is_reported": is_reported,
        "torso": torso_figure(report) if is_reported else "",
        "effects": effect_figures(report) if is_reported else "",
        "tracings": tracings(case.ecg, case.corrected, faults),
        "other": ecg_paper(case.other, "other") if case.other else None,
    }
