"""Patterns by which an ECG is read. They describe the tracing, and diagnose nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import criteria
from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.criteria import Sign
from bspm_misplace.beats.measurements import standard_signals
from bspm_misplace.beats.quality import Quality, assess
from bspm_misplace.core import (
    CHEST_LEADS,
    ECG,
    STANDARD_LEADS,
    InputError,
    SignalError,
    notes_of_kind,
)

Groups = tuple[tuple[str, ...], ...]

_PLAUSIBLE_SWING_MV = (0.15, 8.0)  # Of the median lead's QRS complex.
_ABSURD_MV = 1e5
_INFERIOR: Groups = (("II", "III"), ("II", "aVF"), ("III", "aVF"))
_CONTIGUOUS: Groups = (("I", "aVL"), *_INFERIOR, *pairwise(CHEST_LEADS))
_V1_OR_V2: Groups = (("V1",), ("V2",))
_Q_WAVES = "Q waves in {leads} ({sizes} mV deep)"
_WIDE_Q = "A Q wave or QS complex of at least 0.1 mV and 30 ms"


@dataclass(frozen=True)
class Pattern:
    """One published criterion.

    Attributes:
        wave: the part of the beat that it is about.
        seen: how a sentence names it, with ``{leads}`` and ``{sizes}`` to fill in.
        suggests: the condition that a reader would think of.
        groups: it is present where every lead of one group has the ``sign``.
        is_axis: whether its size is in degrees, and so holds whatever the unit.
        mimicked_by_height: whether high V1 and V2 can cause it.
    """

    name: str
    wave: str
    seen: str
    suggests: str
    definition: str
    source: str
    sign: Callable[[Beat, str], Sign]
    groups: Groups
    is_axis: bool = False
    mimicked_by_height: bool = False

    @property
    def is_plural(self) -> bool:
        return self.wave == "Q"


class Reading(NamedTuple):
    """A pattern in one beat.

    Attributes:
        signs: what was measured in each lead that counts for it.
        leads: those that show it; none where it is absent.
        margin: the `Sign.margin` of the weakest lead in its best group.
    """

    pattern: Pattern
    signs: dict[str, Sign]
    leads: list[str]
    margin: float

    @property
    def is_present(self) -> bool:
        return self.margin >= 0


class Legible(NamedTuple):
    """A beat with NaN in its ``unsteady`` leads, which undoing a swap carries along."""

    beat: Beat
    true_sizes: bool
    unsteady: list[str]


_ENTRIES = (
    Pattern(
        "septal-q",
        "Q",
        _Q_WAVES,
        "as after a septal infarct",
        "A Q wave or QS complex of at least 0.1 mV and 20 ms in V2, and in V1 or V3",
        "Thygesen 2018",
        criteria.septal_q_wave,
        (("V1", "V2"), ("V2", "V3")),
        mimicked_by_height=True,
    ),
    Pattern(
        "inferior-q",
        "Q",
        _Q_WAVES,
        "as after an inferior infarct",
        f"{_WIDE_Q} in two of II, III and aVF",
        "Thygesen 2018",
        criteria.q_wave,
        _INFERIOR,
    ),
    Pattern(
        "lateral-q",
        "Q",
        _Q_WAVES,
        "as after a lateral infarct",
        f"{_WIDE_Q} in I and aVL, or in V5 and V6",
        "Thygesen 2018",
        criteria.q_wave,
        (("I", "aVL"), ("V5", "V6")),
    ),
    Pattern(
        "poor-r-progression",
        "R",
        "poor R progression in {leads} (R waves of {sizes} mV)",
        "as after an anterior infarct",
        "No R wave over 0.3 mV in V2 or V3",
        "Zema 1979",
        criteria.small_r_wave,
        (("V2", "V3"),),
        mimicked_by_height=True,
    ),
    Pattern(
        "rsr",
        "r'",
        "an rSr' complex in {leads} (r' of {sizes} mV)",
        "as in right bundle branch block",
        "An r wave, an S wave, and a second R wave of at least 0.1 mV in V1 or V2",
        "Surawicz 2009",
        criteria.second_r_wave,
        _V1_OR_V2,
        mimicked_by_height=True,
    ),
    Pattern(
        "brugada-like",
        "ST-T",
        "a coved or saddle-back ST segment in {leads} (from a peak of {sizes} mV)",
        "as in Brugada syndrome",
        "In V1 or V2, a peak of at least 0.2 mV at the end of the QRS complex, from which a raised "
        "ST segment falls slowly, into a negative T wave or into a saddle before an upright one",
        "Bayés de Luna 2012",
        criteria.brugada_st,
        _V1_OR_V2,
        mimicked_by_height=True,
    ),
    Pattern(
        "st-elevation",
        "ST",
        "ST elevation in {leads} ({sizes} mV at the J point)",
        "as in an acute infarct",
        "At least 0.1 mV (0.2 mV in V2 and V3) from the J point for 40 ms, in two adjacent leads",
        "Thygesen 2018",
        criteria.raised_j_point,
        _CONTIGUOUS,
        mimicked_by_height=True,
    ),
    Pattern(
        "t-inversion",
        "T",
        "T inversion in {leads} ({sizes} mV deep)",
        "as in ischaemia",
        "A T wave at least 0.1 mV deep, and deeper than it is tall, in two adjacent leads",
        "Thygesen 2018",
        criteria.inverted_t_wave,
        _CONTIGUOUS,
        mimicked_by_height=True,
    ),
    Pattern(
        "left-axis",
        "QRS",
        "left axis deviation ({sizes}°, from {leads})",
        "as in left anterior fascicular block",
        "A frontal QRS axis from -30° to -90°",
        "Surawicz 2009",
        partial(criteria.axis_between, -90, -30),
        (("I", "aVF"),),
        is_axis=True,
    ),
    Pattern(
        "right-axis",
        "QRS",
        "right axis deviation ({sizes}°, from {leads})",
        "as in right ventricular hypertrophy",
        "A frontal QRS axis from 90° to 180°",
        "Surawicz 2009",
        partial(criteria.axis_between, 90, 180),
        (("I", "aVF"),),
        is_axis=True,
    ),
    Pattern(
        "extreme-axis",
        "QRS",
        "extreme axis deviation ({sizes}°, from {leads})",
        "as in a ventricular rhythm",
        "A frontal QRS axis from -90° to -180°",
        "Surawicz 2009",
        partial(criteria.axis_between, -180, -90),
        (("I", "aVF"),),
        is_axis=True,
    ),
    Pattern(
        "inverted-p",
        "P",
        "an inverted P wave in {leads} ({sizes} mV deep)",
        "as in an ectopic atrial rhythm",
        "A P wave at least 0.05 mV deep, and twice as deep as it is tall, in I or II",
        "Surawicz and Knilans 2008",
        criteria.inverted_p_wave,
        (("I",), ("II",)),
    ),
    Pattern(
        "p-terminal-force",
        "P",
        "a deep negative part of the P wave in {leads} ({sizes} mV)",
        "as in left atrial enlargement",
        "In V1, a last part of the P wave that is at least 0.1 mV deep and 40 ms long",
        "Morris 1964",
        criteria.negative_p_terminal,
        (("V1",),),
        mimicked_by_height=True,
    ),
)
PATTERNS = {pattern.name: pattern for pattern in _ENTRIES}


def patterns(ecg: ECG) -> list[str]:
    """The names of the patterns in a `Beat`, or in the median beat of an ECG's good leads.

    The ECG is in mV. Where its unit is in doubt or its leads were normalised, only the axis is
    judged. A lead that varies much from beat to beat is left out.
    `bspm_misplace.beats.patterns.PATTERNS` has each pattern's definition and source.

    Raises `SignalError` where no standard lead shows a heartbeat.

    >>> bm.patterns(bm.example_ecg())
    []
    >>> "right-axis" in bm.patterns(bm.example_ecg("RA-LA"))
    True
    """
    if not isinstance(ecg, ECG):
        raise InputError(
            f"patterns takes an ECG or a Beat, got {type(ecg).__name__}: "
            "use bm.read_ecg(path) or bm.ECG(signals, fs, leads)"
        )
    quality = Quality({}, ecg) if isinstance(ecg, Beat) else assess(ecg)
    if quality.beat is None or not any(map(quality.beat.has_lead, STANDARD_LEADS)):
        raise SignalError("no standard lead shows a heartbeat: check the leads' names and signals")
    beat, true_sizes, _ = legible_part(quality, ecg)
    return [name for name, found in read_patterns(beat, true_sizes).items() if found.is_present]


def legible_part(quality: Quality, ecg: ECG) -> Legible:
    """What the criteria can be applied to, in an ECG that has a beat."""
    beat = quality.beat
    assert beat
    if quality.normalised or not _has_true_sizes(beat, ecg):
        return Legible(beat, False, [])
    unsteady = [] if ecg is beat else criteria.unsteady_leads(beat, ecg)
    is_blank = np.isin(beat.leads, unsteady)[:, None]
    return Legible(beat.with_signals(np.where(is_blank, np.nan, beat.signals)), True, unsteady)


def read_patterns(beat: Beat, true_sizes: bool = True) -> dict[str, Reading]:
    """Each pattern, present or not, that the beat has the leads and the sizes to judge."""
    signals = standard_signals(beat)
    is_there = ~np.isnan(signals).any(axis=1)
    leads = [STANDARD_LEADS[row] for row in np.flatnonzero(is_there)]
    beat = beat.with_signals(signals[is_there], leads)  # Derives the limb leads only once.
    readings = {}
    for pattern in PATTERNS.values():
        groups = [group for group in pattern.groups if set(group) <= set(leads)]
        if groups and (true_sizes or pattern.is_axis):
            readings[pattern.name] = _reading(pattern, groups, beat)
    return readings


def _has_true_sizes(beat: Beat, ecg: ECG) -> bool:
    """False where a note doubts the unit or the scale, or no heart gives complexes of this size."""
    if notes_of_kind(ecg.notes, "unit-in-doubt", "normalised"):
        return False
    swing = np.nanmedian(np.ptp(standard_signals(beat)[:, beat.waves.qrs], axis=1))
    # The beat of a recording of absurd size has been scaled, and proves nothing.
    recorded_swing = np.nanmax(ecg.signals) - np.nanmin(ecg.signals)
    smallest, largest = _PLAUSIBLE_SWING_MV
    return bool(smallest < swing < largest and smallest < recorded_swing < _ABSURD_MV)


def _reading(pattern: Pattern, groups: list[tuple[str, ...]], beat: Beat) -> Reading:
    signs = {lead: pattern.sign(beat, lead) for lead in set().union(*groups)}
    margins = {group: min(signs[lead].margin for lead in group) for group in groups}
    showing = {lead for group in groups if margins[group] >= 0 for lead in group}
    return Reading(pattern, signs, sorted(showing, key=STANDARD_LEADS.index), max(margins.values()))
