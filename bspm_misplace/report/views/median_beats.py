"""Median beats, enlarged, with the waves that a report speaks of shaded."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.patterns import PATTERNS
from bspm_misplace.core import Array
from bspm_misplace.detectors.bedside import located_signs
from bspm_misplace.report import Effect
from bspm_misplace.report.views import paper
from bspm_misplace.report.views.paper import MM_PER_MV, MM_PER_SECOND

_PAIRS_ENLARGED, _CLOSE_UPS_ENLARGED = 1.5, 4.0
_TALLEST_MM = 45  # From the highest peak to the deepest trough, before enlarging.
_TALLEST_ENLARGED_MM = 110
_HEADER_MM, _FOOTER_MM = 4, 3
_NEAREST_NAMES_MM = 2.5
_NARROWEST_MM = 20  # Holds a heading.
_SHADE = 'fill="#ffc933" fill-opacity=".35"'


class _Mark(NamedTuple):
    span: tuple[int, int]
    wave: str


class _View(NamedTuple):
    """One lead of one beat."""

    beat: Beat
    lead: str
    heading: str
    ink: str
    marks: list[_Mark]


class Drawings(NamedTuple):
    """An SVG for each lead, and their one gain in mm/mV before they were enlarged."""

    svgs: list[str]
    gain: float


def beat_pairs(
    recorded: Beat, corrected: Beat, leads: Sequence[str], effects: Sequence[Effect], ink: str
) -> Drawings:
    """Each lead as recorded, in ``ink``, beside itself as corrected."""

    def pair(lead: str) -> list[_View]:
        made = list(_pattern_marks(recorded, lead, effects, "made"))
        hidden = list(_pattern_marks(corrected, lead, effects, "hidden"))
        return [
            _View(recorded, lead, f"{lead} recorded", ink, made),
            _View(corrected, lead, f"{lead} corrected", paper.GREEN, hidden),
        ]

    pairs = {f"Median beat of {lead} as recorded and as corrected": pair(lead) for lead in leads}
    return _drawings(pairs, _PAIRS_ENLARGED)


def close_ups(beat: Beat, leads: Sequence[str], effects: Sequence[Effect]) -> Drawings:
    """V1 and V2, with the bedside signs of high electrodes and the patterns that are in doubt."""
    signs = list(located_signs(beat))

    def view(lead: str) -> _View:
        marks = [_Mark(sign.span, sign.wave) for sign in signs if sign.lead == lead]
        marks += _pattern_marks(beat, lead, effects, "uncertain")
        one_for_each_wave = list({mark.wave: mark for mark in marks}.values())
        return _View(beat, lead, lead, paper.BLACK, one_for_each_wave)

    views = {f"Median beat of {lead} enlarged": [view(lead)] for lead in leads}
    return _drawings(views, _CLOSE_UPS_ENLARGED)


def _pattern_marks(
    beat: Beat, lead: str, effects: Iterable[Effect], change: str
) -> Iterator[_Mark]:
    for effect in effects:
        pattern = PATTERNS.get(effect.pattern)
        if pattern and not pattern.is_axis and effect.change == change and lead in effect.leads:
            yield _Mark(pattern.sign(beat, lead).span, pattern.wave)


def _drawings(figures: dict[str, list[_View]], enlarged: float) -> Drawings:
    """All at one gain and level, so that they can be compared."""
    samples = [_samples(view) for views in figures.values() for view in views]
    up, down = paper.reach(np.concatenate(samples))
    gain = paper.halved_to_fit(MM_PER_MV, up + down, _TALLEST_MM)
    level = paper.whole_squares(up * gain + _HEADER_MM)
    height = level + round(down * gain + _FOOTER_MM + 0.5)
    enlarged, svgs = min(enlarged, _TALLEST_ENLARGED_MM / height), []
    for title, views in figures.items():
        beat = views[0].beat
        length = len(_samples(views[0])) / beat.fs * MM_PER_SECOND
        width = paper.whole_squares(max(length + 1, _NARROWEST_MM))
        parts = [
            part
            for number, view in enumerate(views)
            for part in _panel(view, number * width + 0.5, level, height, gain)
        ]
        svgs.append(paper.on_paper(title, parts, width * len(views), height, enlarged))
    return Drawings(svgs, gain)


def _panel(view: _View, left: float, level: float, height: float, gain: float) -> Iterator[str]:
    beat, first = view.beat, _shown(view.beat).start
    names: dict[float, str] = {}
    for span, wave in sorted(view.marks):
        start, end = (left + (sample - first) / beat.fs * MM_PER_SECOND for sample in span)
        yield (
            f'<rect class="mark" x="{start:.2f}" y="{_HEADER_MM - 0.5}" width="{end - start:.2f}" '
            f'height="{height - _HEADER_MM + 0.5}" {_SHADE}><title>{wave}</title></rect>'
        )
        middle = (start + end) / 2
        place = next((x for x in names if abs(x - middle) < _NEAREST_NAMES_MM), middle)
        names[place] = f"{names.get(place, '')} {wave}".strip()
    data = paper.trace_data(_samples(view) * gain, beat.fs, left, level)
    yield f'<path data-beat="{view.lead}" d="{data}" fill="none" stroke="{view.ink}"/>'
    yield paper.label(view.heading, left, _HEADER_MM - 1.3, view.ink)
    yield from (paper.label(names[x], x, height - 0.6, anchor="middle") for x in names)


def _samples(view: _View) -> Array:
    """In mV from the level at the QRS complex's onset, from which the criteria measure."""
    trace = view.beat.lead(view.lead)
    return trace[_shown(view.beat)] - trace[view.beat.waves.qrs_on]


def _shown(beat: Beat) -> slice:
    """From just before the P wave, or where it would be, to just after the T wave."""
    waves, spare = beat.waves, round(0.04 * beat.fs)
    first = waves.qrs_on - 4 * spare if waves.p_on is None else waves.p_on
    return slice(max(0, first - spare), waves.t_off + spare)
