"""Holding what the study is asked for against the leads and sites that its maps have."""

import math
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

from bspm_misplace import torso
from bspm_misplace.beats import Beat
from bspm_misplace.core import CHEST_LEADS, InputError
from bspm_misplace.core.surface.layout import MOVED_LEADS, ORDINALS, Layout, Site
from bspm_misplace.features import FeatureError, FeatureSet, get_feature_set
from bspm_misplace.study.data.cohorts import Cohort
from bspm_misplace.study.data.subjects import sites_for
from bspm_misplace.study.moves import studied_moves
from bspm_misplace.study.settings import StudySettings


def fitted_to_layout(settings: StudySettings, cohort: Cohort) -> StudySettings:
    """The settings with only those leads, spaces and moves that the cohort and each other allow.

    Raises InputError where none is left, for a move that the cohort has no sites for, or where a
    feature set needs a lead that the layout lacks.
    """
    layout = cohort.layout
    if layout is not None and not settings.moves:
        settings = _with_the_layouts_spaces(settings, layout)
    moves = studied_moves(settings.spaces, settings.moves, layout)
    sites_for(moves, cohort.placement)  # Refuses a move that leaves the torso.
    leads = tuple(lead for lead in settings.leads if any(lead in move.leads for move in moves))
    if not leads:
        moved = sorted({lead for move in moves for lead in move.leads})
        raise InputError(
            f"no move takes {' or '.join(settings.leads)} from its place: "
            f"choose --lead from {', '.join(moved)}"
        )
    named = studied_moves((), settings.moves, layout)
    judged = tuple(move.name for move in named if set(move.leads) & set(leads))
    absent = [lead for lead in CHEST_LEADS if lead not in cohort.placement.leads]
    for name in settings.features if absent else ():
        if needed := needed_among(get_feature_set(name), absent, leads):
            raise InputError(
                f"the feature set {name!r} needs {' and '.join(needed)}, which "
                f"{cohort.placement.name} lacks: add the row, or leave the set out"
            )
    return replace(settings, leads=leads, moves=judged)


def _with_the_layouts_spaces(settings: StudySettings, layout: Layout) -> StudySettings:
    wanted = [s for s in layout.raised if s.lead in settings.leads and s.ics in settings.spaces]
    leads = tuple(lead for lead in settings.leads if any(site.lead == lead for site in wanted))
    spaces = tuple(
        ics for ics in settings.spaces if all(Site(lead, ics) in wanted for lead in leads)
    )
    if not layout.raised:
        remedy = "add a row with an ics of 3, 2 or 1"
        if layout.named_moves:
            remedy = f"choose --move from {', '.join(layout.named_moves)}"
        raise InputError(f"{layout.name} has no V1 or V2 above the right placement: {remedy}")
    if not leads or not spaces:
        raise InputError(
            f"{layout.name} has only {_listed(layout.raised)} above the right placement: "
            "choose among them with --lead and --ics"
        )
    moves_both = any(Site(lead, ics) in layout.raised for lead in _others(leads) for ics in spaces)
    moved = settings.moved if moves_both or len(leads) > 1 else "alone"
    return replace(settings, leads=leads, spaces=spaces, moved=moved)


def layout_warnings(layout: Layout, settings: StudySettings) -> list[str]:
    """Where V1 and V2 are not at the same spaces, what that leaves out or leaves unmoved."""
    raised = [] if settings.moves else layout.raised
    alone = [
        s for s in raised if any(Site(lead, s.ics) not in raised for lead in _others([s.lead]))
    ]
    if len(settings.leads) > 1:
        advice = "for the layout lacks the other lead there: choose it with --lead"
        return [f"{_listed(alone)} is not studied, {advice}"] if alone else []
    alone = [site for site in alone if site.lead in settings.leads and site.ics in settings.spaces]
    if not alone or settings.moved == "alone":
        return []
    spaces = " and ".join(ORDINALS[site.ics] for site in alone)
    return [f"{alone[0].lead} moves alone to the {spaces} space: the layout lacks the other lead"]


def needed_among(
    feature_set: FeatureSet, absent: Collection[str], judged: Sequence[str], same_keys: bool = False
) -> list[str]:
    """The ``absent`` leads without which a set raises or loses a value, on a generated beat.

    With ``same_keys``, a set that merely leaves out that lead's features needs it too.
    """
    whole = torso.generated_beats(1)[0]

    def known(beat: Beat, lead: str) -> dict[str, bool]:
        values = feature_set.measure(beat, lead, "a generated beat")
        return {key: not math.isnan(value) for key, value in values.items()}

    def is_needed(leads: Collection[str], lead: str) -> bool:
        before = known(whole, lead)
        try:
            with warnings.catch_warnings(action="ignore"):  # As for the mean of an absent lead.
                after = known(whole.without(leads), lead)
        except FeatureError:
            return True
        return any(was and not after.get(key, not same_keys) for key, was in before.items())

    if not any(is_needed(absent, lead) for lead in judged):
        return []
    return [one for one in absent if any(is_needed([one], lead) for lead in judged)] or list(absent)


def _others(leads: Collection[str]) -> list[str]:
    return [lead for lead in MOVED_LEADS if lead not in leads]


def _listed(sites: Sequence[Site]) -> str:
    return " and ".join(map(str, sites))
