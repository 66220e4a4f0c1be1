"""The list of a table's suspects, and the page on which one is judged.

A suspect is addressed by its rank, so that no path ever comes from a request.
"""

from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from werkzeug import Response

from bspm_misplace.archive.reviews import DECISIONS, Case, ReviewSession
from bspm_misplace.core import FAULTS, InputError, ReadError
from bspm_misplace.report import explain
from bspm_misplace.report.views import wording
from bspm_misplace.report.views.ecg_paper import ecg_paper
from bspm_misplace.report.views.html import tracings

SUSPECTS_A_PAGE = 50


def reviewing_views(session: ReviewSession) -> Blueprint:
    views = Blueprint("reviewing", __name__)
    choices = {
        "fault": session.faults,
        "verdict": session.verdicts,
        "decision": ["unreviewed", *DECISIONS],
    }

    def filters() -> dict[str, Any]:
        return {name: value for name in choices if (value := request.args.get(name))}

    def render(template: str, **values: Any) -> str:
        chosen = filters()
        progress = session.progress(fault=chosen.get("fault"), verdict=chosen.get("verdict"))
        return render_template(
            template, session=session, filters=chosen, progress=progress, **values
        )

    @views.get("/")
    def suspects() -> str:
        ranks = session.ranks(**filters())
        pages = max(1, -(-len(ranks) // SUSPECTS_A_PAGE))
        page = min(max(request.args.get("page", 1, type=int), 1), pages)
        shown = ranks[(page - 1) * SUSPECTS_A_PAGE : page * SUSPECTS_A_PAGE]
        return render(
            "suspects.html",
            suspects=[session.suspect(rank) for rank in shown],
            first=session.neighbour(0, +1, **{"decision": "unreviewed"} | filters()),
            choices=choices,
            count=len(ranks),
            page=page,
            pages=pages,
        )

    @views.get("/review/<int:rank>")
    def suspect(rank: int) -> str:
        found = session.suspect(rank)
        case, problem = None, None
        try:
            try:
                case = session.case(rank, request.args.get("undo", "").strip() or None)
            except InputError as unknown_fault:
                case, problem = session.case(rank), str(unknown_fault)
        except ReadError as error:
            problem = str(error)
        # A decision takes a suspect out of a filter by decision, and "back" must still reach it.
        earlier = session.neighbour(rank, -1, **filters() | {"decision": None})
        return render(
            "suspect.html",
            suspect=found,
            case=case,
            problem=problem,
            faults=FAULTS,
            back=request.args.get("after", earlier, type=int),
            following=session.neighbour(rank, +1, **filters()),
            **(_evidence(case) if case else {}),
        )

    @views.post("/review/<int:rank>")
    def decide(rank: int) -> Response:
        form = request.form
        if form.get("source") != wording.printable(session.suspect(rank).row.source):
            abort(409, "This review is of another recording than the table's: reload the page.")
        if form.get("decision") == "withdrawn":
            session.withdraw(rank)
            return redirect(url_for(".suspect", rank=rank, **filters()), 303)
        fault, comment = form.get("fault") or None, form.get("comment", "")
        session.decide(rank, form.get("decision", ""), fault, comment)
        following = session.neighbour(rank, +1, **filters())
        if following is None:
            return redirect(url_for(".suspects", after=rank, **filters()), 303)
        return redirect(url_for(".suspect", rank=following, after=rank, **filters()), 303)

    return views


def _evidence(case: Case) -> dict[str, Any]:
    """The report's own words and drawings, and the same for another fault that was chosen."""
    faults = case.fault.split(";") if case.fault else []
    is_own_choice = set(faults) != {swap.fault for swap in case.report.swaps}
    return {
        "headline": wording.headline(case.report),
        "findings": wording.findings(case.report),
        "chosen": explain(case.ecg, faults) if is_own_choice else [],
        "tracings": tracings(case.ecg, case.corrected, faults),
        "other": ecg_paper(case.other, "other") if case.other else None,
    }
