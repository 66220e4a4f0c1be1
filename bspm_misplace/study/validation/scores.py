"""How the height detector, the bedside rule and the expansion do on one map."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import PLACEMENTS, Array, SignalError
from bspm_misplace.core.nodes import HALF_ROWS
from bspm_misplace.core.surface.layout import MOVED_LEADS, RIGHT_SPACE, Layout, Site
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import estimate_heights, height_changes
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.torso import expand

DETECTOR, BEDSIDE = "height detector", "bedside rule"
EXPANSION, UNMOVED = "expansion", "unmoved lead"
# The detector's millimetres: from one beat alone, and from its change since the right placement.
RISE, CHANGE = "height detector's rise", "height detector's change"
FLAGGED, CORRELATION, ERROR = "flagged", "correlation", "relative error"
MILLIMETRES, ERROR_MM = "rise in mm", "absolute error in mm"

_FAR_MORE = 0.3
_ROWS = sorted([*PLACEMENTS.values(), *HALF_ROWS], key=lambda row: row.rise_mm)
HIGHEST_RISE_MM = _ROWS[-1].rise_mm + 12  # Half a row above the highest of the torso's.


class Question(NamedTuple):
    """One figure of the table. ``leads`` are those at the space ``ics``."""

    method: str
    measure: str
    leads: tuple[str, ...]
    ics: int


def questions(layout: Layout) -> list[Question]:
    """Every figure that a layout allows. V1 and V2 are flagged as in a report: either or both."""
    found = []
    for method in (DETECTOR, BEDSIDE):
        for ics in dict.fromkeys([RIGHT_SPACE, *(site.ics for site in layout.raised)]):
            leads = tuple(lead for lead in MOVED_LEADS if Site(lead, ics) in layout.electrodes)
            found.append(Question(method, FLAGGED, leads, ics))
    for method, measure in ((EXPANSION, CORRELATION), (EXPANSION, ERROR), (UNMOVED, ERROR)):
        found += [Question(method, measure, (site.lead,), site.ics) for site in layout.raised]
    right = [Site(lead) for lead in MOVED_LEADS if Site(lead) in layout.electrodes]
    for method, sites in ((RISE, [*right, *layout.raised]), (CHANGE, layout.raised)):
        for measure in (MILLIMETRES, ERROR_MM):
            found += [Question(method, measure, (site.lead,), site.ics) for site in sites]
    return found


def score_subject(subject: Subject, layout: Layout) -> Array:
    """The answer to each of the layout's `questions`; NaN where a method cannot judge."""
    asked = questions(layout)
    beats = {ics: subject.beat(ics) for ics in dict.fromkeys(one.ics for one in asked)}
    heights = dict(zip(beats, estimate_heights(list(beats.values())), strict=True))
    right = beats[RIGHT_SPACE]
    raised = [ics for ics in beats if ics != RIGHT_SPACE]
    changes = dict(zip(raised, height_changes([(beats[x], right) for x in raised]), strict=True))
    qrst = slice(right.waves.qrs_on, right.waves.t_off + 1)
    nodes = None
    with suppress(SignalError):
        nodes = expand(right).potentials

    def answer(method: str, measure: str, leads: tuple[str, ...], ics: int) -> float:
        if method == DETECTOR:
            height = heights[ics]
            return any(x.flagged for x in height.values()) if isinstance(height, dict) else math.nan
        if method == BEDSIDE:
            return bool(bedside_signs(beats[ics]))
        (lead,) = leads
        rise_mm = layout.rises_mm[lead, ics]
        if method in (RISE, CHANGE):
            judged = heights[ics] if method == RISE else changes[ics]
            told_mm = judged[lead].rise_mm if isinstance(judged, dict) else math.nan
            return told_mm if measure == MILLIMETRES else abs(told_mm - rise_mm)
        if method == EXPANSION and (nodes is None or rise_mm > HIGHEST_RISE_MM):
            return math.nan
        guess = (
            right.lead(lead) if nodes is None or method == UNMOVED else _at(nodes, lead, rise_mm)
        )
        return _agreement(guess[qrst], beats[ics].lead(lead)[qrst], measure)

    return np.array([answer(*question) for question in asked], np.float32)


def looks_upside_down(answers: Array, layout: Layout) -> bool:
    """Whether far more maps are flagged at the right place than at the highest, by each method.

    ``answers`` is subjects × questions.
    """
    excesses = []
    for method in (DETECTOR, BEDSIDE):
        flags = answers[:, [question.method == method for question in questions(layout)]]
        if len(judged := flags[np.isfinite(flags).all(axis=1)]):
            excesses.append(np.mean(judged[:, 0] - judged[:, -1]))
    return bool(min(excesses) > _FAR_MORE)


def _at(nodes: Array, lead: str, rise_mm: int) -> Array:
    """An expanded V1 or V2 at any height, between the torso's rows of nodes."""
    column = nodes[[(row.v1 if lead == "V1" else row.v2) - 1 for row in _ROWS]]
    rises = [row.rise_mm for row in _ROWS]
    weights = np.array([np.interp(rise_mm, rises, one_row) for one_row in np.eye(len(_ROWS))])
    return weights @ column


def _agreement(guess: Array, recorded: Array, measure: str) -> float:
    if not (np.ptp(guess) and np.ptp(recorded)):
        return math.nan
    if measure == CORRELATION:
        return float(np.corrcoef(guess, recorded)[0, 1])
    return float(np.linalg.norm(guess - recorded) / np.linalg.norm(recorded))
