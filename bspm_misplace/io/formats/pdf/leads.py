"""Which trace is which lead: by the labels beside them, or else by the usual layouts."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import CHEST_LEADS, LIMB_LEADS
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.io.formats.pdf.text import Label
from bspm_misplace.io.formats.pdf.traces import WIDEST_GAP, Trace

CABRERA = ("aVL", "I", "-aVR", "II", "aVF", "III")

# In mm, on a page of the usual size.
_FARTHEST_LEFT, _FARTHEST_ABOVE = 32.0, 45.0
_NARROWEST_COLUMN = 12.0
_SEAM = 0.3  # Left out on each side where two leads are drawn as one line.
_UNEVEN = 0.6  # The narrowest column over the widest.
_DRIFT = 0.5  # How far a name may stand from the start of its column, over the column's width.
_MOST_COLUMNS = 6
_MOST_LABELS = 100
_LIMB_MISFIT = 0.15  # Over the size of the leads.


class Lead(NamedTuple):
    """A trace and its label, such as "-aVR". The name is None where it has no label."""

    name: str | None
    trace: Trace


def labelled(rows: list[Trace], labels: list[Label], unit: float) -> list[Lead]:
    """Give each row its labels, and split a row that has several.

    Labels may stand above, below or left of their traces, but on one panel all stand alike. So the
    offset is sought at which most traces have one. They stand at the traces' starts, unless more
    leads get a name if they stand at the ends, as a plot's legends do.
    """
    spacing, labels = _row_spacing(rows, unit), labels[:_MOST_LABELS]
    leads = _labelled_at_starts(rows, labels, spacing, unit)
    if _count_names(leads) < len({label.name for label in labels}):
        moved = [_moved_to_start(label, rows, unit) for label in labels]
        return max(leads, _labelled_at_starts(rows, moved, spacing, unit), key=_count_names)
    return leads


def _count_names(leads: list[Lead]) -> int:
    return len({lead.name for lead in leads} - {None})


def _moved_to_start(label: Label, rows: list[Trace], unit: float) -> Label:
    reach = _NARROWEST_COLUMN * unit
    ending = [row for row in rows if row.end - 0.4 * row.length < label.x < row.end + reach]
    nearest = min(ending, key=lambda row: abs(row.baseline - label.y), default=None)
    return label if nearest is None else label._replace(x=nearest.start)


def _labelled_at_starts(
    rows: list[Trace], labels: list[Label], spacing: float, unit: float
) -> list[Lead]:
    longest = max(rows, key=lambda row: row.length)
    aside = [r for r in rows if r.length < 0.4 * longest.length and _overlap(r, longest) <= 0]
    main = [row for row in rows if row not in aside]
    beside_main = [one for one in labels if not any(r.start < one.x < r.end for r in aside)]
    owned = _best_match(main, beside_main, spacing, _FARTHEST_ABOVE * unit, unit)
    # Strips and median beats may be labelled in another way than the rest.
    used = {label for own in owned.values() for label in own}
    others = [row for row in rows if row not in owned]
    spare = [label for label in labels if label not in used]
    owned |= _best_match(others, spare, spacing, 0.6 * spacing, unit)

    leads = []
    for row, own in owned.items():
        parts = _split(row, _column_starts(row, own), unit)
        leads += [Lead(label.name, part) for label, part in zip(own, parts, strict=True)]
    leads = _without_unlabelled_columns(leads, unit)
    return _continued(leads, [row for row in rows if row not in owned and not row.is_flat], unit)


def _row_spacing(rows: list[Trace], unit: float) -> float:
    """The usual distance from a trace to the next one below it."""
    drops = [
        min(below)
        for row in rows
        if (
            below := [
                row.baseline - other.baseline
                for other in rows
                if other.baseline < row.baseline - unit and _overlap(row, other) > 0.5
            ]
        )
    ]
    return float(np.median(drops)) if drops else _FARTHEST_ABOVE * unit


def _overlap(one: Trace, other: Trace) -> float:
    """The share of the shorter trace that lies over or under the longer."""
    shared = min(one.end, other.end) - max(one.start, other.start)
    return shared / min(one.length, other.length)


def _best_match(
    rows: list[Trace], labels: list[Label], spacing: float, reach: float, unit: float
) -> dict[Trace, list[Label]]:
    # Of each label above each trace: where the label is, and on the whole, for a trace may drift.
    heights = np.full((2, len(labels), len(rows)), np.inf)
    for a, label in enumerate(labels):
        for b, row in enumerate(rows):
            if row.start - _FARTHEST_LEFT * unit < label.x < row.end - 2 * WIDEST_GAP * unit:
                start = max(row.start, label.x)
                level = row.level(start, min(row.end, start + 50 * unit))
                heights[:, a, b] = label.y - level, label.y - row.baseline
    best: dict[Trace, list[Label]] = {}
    best_score = 0.0
    for offset in np.unique((heights[np.abs(heights) < reach] / unit).round()) * unit:
        misses = np.abs(heights - offset).min(axis=0)
        owned: dict[Trace, list[Label]] = {}
        total_miss = 0.0
        for a in np.argsort(misses.min(axis=1)):  # The nearest first, for it outranks a stray.
            b = misses[a].argmin()
            own = owned.get(rows[b], [])
            is_apart = all(abs(labels[a].x - label.x) > _NARROWEST_COLUMN * unit for label in own)
            if misses[a, b] < 0.45 * spacing and is_apart:
                owned[rows[b]] = sorted([*own, labels[a]], key=lambda label: label.x)
                total_miss += misses[a, b]
        owned = {row: fit for row, own in owned.items() if (fit := _fitting(row, own, unit))}
        score = sum(_worth(row, own) for row, own in owned.items())
        score -= (0.3 * abs(offset) + 0.03 * total_miss) / spacing
        if score > best_score:
            best, best_score = owned, score
    return best


def _fitting(row: Trace, labels: list[Label], unit: float) -> list[Label]:
    """The labels that can head columns of the row: near its start, and evenly spread."""
    if len(labels) > _MOST_COLUMNS or labels[0].x > row.start + 0.6 * row.length / len(labels):
        return []
    widths = np.diff([*_column_starts(row, labels), row.end])
    columns = widths / widths.min() if widths.min() > _NARROWEST_COLUMN * unit else widths * np.nan
    is_even = widths.min() > _UNEVEN * widths.max() or np.abs(columns - columns.round()).max() < 0.2
    return labels if is_even else labels[:1]


def _worth(row: Trace, labels: list[Label]) -> float:
    """A frame's edge is less likely a lead, and an unbroken strip less likely a row of several."""
    if row.is_flat:
        return 0.6
    return 1 + 0.05 * len(labels) + 0.2 * (len(row.breaks) + 1 == len(labels))


def _column_starts(row: Trace, labels: list[Label]) -> list[float]:
    """Where each label's lead begins, roughly.

    Names need not stand where their traces begin. So the places where the traces end count first,
    then equal columns, and the names only where the row has more columns than names.
    """
    drawn = [row.start, *(start for _, start in row.breaks)]
    widths = np.diff([*drawn, row.end])
    if len(drawn) == len(labels) and widths.min() > _UNEVEN * widths.max():
        return drawn
    by_label = [row.start + label.x - labels[0].x for label in labels]
    equal = np.linspace(row.start, row.end, len(labels), endpoint=False)
    is_near = np.abs(by_label - equal).max() < _DRIFT * row.length / len(labels)
    widths = np.diff([*by_label, row.end])
    has_unnamed_column = widths.max() > 1.8 * np.median(widths[:-1] if labels[1:] else widths)
    is_at_breaks = len(drawn) > len(labels) and all(
        np.abs(np.subtract(drawn, start)).min() < 0.05 * row.length / len(labels)
        for start in by_label
    )
    return equal.tolist() if is_near and not has_unnamed_column and not is_at_breaks else by_label


def _split(row: Trace, starts: list[float], unit: float) -> list[Trace]:
    """Cut a row at these places, or at the breaks that lie near them."""
    near = 0.15 * row.length / len(starts)
    edges = [(row.start, row.start)]
    for start in starts[1:]:
        gap = min(row.breaks, key=lambda gap: abs(gap[1] - start), default=(np.inf, np.inf))
        seam = (start - _SEAM * unit, start + _SEAM * unit)
        edges.append(gap if abs(gap[1] - start) < near else seam)
    edges.append((row.end, row.end))
    return [row.between(before[1], after[0]) for before, after in pairwise(edges)]


def _without_unlabelled_columns(leads: list[Lead], unit: float) -> list[Lead]:
    """End a lead where the rows around it change lead: its neighbour's label was not found."""
    near = WIDEST_GAP * unit
    names = [lead.name for lead in leads]
    kept = []
    for name, trace in leads:
        others = [o.trace for o in leads if trace.start + near < o.trace.start < trace.end - near]
        is_strip = names.count(name) > 1 or all(o.baseline > trace.baseline + near for o in others)
        is_strip &= not any(abs(o.trace.end - trace.start) < near for o in leads)
        if is_strip or len(others) < 2:
            kept.append(Lead(name, trace))
        else:
            own, rest = _split(trace, [trace.start, min(o.start for o in others)], unit)
            kept += [Lead(name, own), Lead(None, rest)]
    return kept


def _continued(leads: list[Lead], unlabelled: list[Trace], unit: float) -> list[Lead]:
    """Add each trace with no label: to the lead that it goes on from after a gap, or alone."""
    near = WIDEST_GAP * unit
    for part in sorted(unlabelled, key=lambda trace: trace.start):
        for at, (name, trace) in enumerate(leads):
            column = [o.trace for o in leads if abs(o.trace.start - trace.start) < near]
            is_within = np.median([other.end for other in column]) > part.end - near
            if is_within and trace.end < part.start and abs(trace.baseline - part.baseline) < near:
                leads[at] = Lead(name, trace.followed_by(part))
                break
        else:
            leads.append(Lead(None, part))
    return leads


def by_layout(rows: list[Trace], unit: float, after_limb_page: bool) -> list[Lead]:
    """Name unlabelled traces as a usual layout does, if the limb leads' identities bear it out."""
    curves = [row for row in rows if not row.is_flat]
    # A level line is more often a rule than a flat lead.
    return _by_layout(curves, unit, after_limb_page) or _by_layout(rows, unit, after_limb_page)


def _by_layout(rows: list[Trace], unit: float, after_limb_page: bool) -> list[Lead]:
    lines: list[list[Trace]] = []
    for row in rows:
        if lines and all(_overlap(row, other) < 0.5 for other in lines[-1]):
            lines[-1] = sorted([*lines[-1], row], key=lambda trace: trace.start)
        else:
            lines.append([row])
    for n_rows, n_columns in ((12, 1), (6, 1), (6, 2), (3, 4)):
        cells = [_cells(line, n_columns, unit) for line in lines[:n_rows]]
        if len(cells) < n_rows or not all(cells) or len(lines) > n_rows + 3:
            continue
        traces = [line[column] for column in range(n_columns) for line in cells]
        strips = [Lead(None, trace) for line in lines[n_rows:] for trace in line]
        for limbs in (LIMB_LEADS, CABRERA):
            if _obey_identities(traces[:6], limbs, min(n_rows, 6)):
                return [*map(Lead, (*limbs, *CHEST_LEADS), traces), *strips]
        if after_limb_page and len(traces) == 6:
            return [*map(Lead, CHEST_LEADS, traces), *strips]
    return []


def _cells(line: list[Trace], n_columns: int, unit: float) -> list[Trace]:
    if len(line) > 1:
        return line if len(line) == n_columns else []
    row = line[0]
    return _split(row, np.linspace(row.start, row.end, n_columns, endpoint=False).tolist(), unit)


def _obey_identities(traces: list[Trace], names: tuple[str, ...], per_column: int) -> bool:
    for first in range(0, len(names), per_column):
        column = traces[first : first + per_column]
        x = np.linspace(max(t.start for t in column), min(t.end for t in column), 400)
        slopes = np.diff([trace.at(x) for trace in column], axis=1)
        mix = np.array(
            [
                np.multiply(LIMB_MIX[name.lstrip("-")], -1 if name.startswith("-") else 1)
                for name in names[first : first + per_column]
            ]
        )
        misfit = slopes - mix @ np.linalg.pinv(mix) @ slopes
        if not np.linalg.norm(misfit) < _LIMB_MISFIT * np.linalg.norm(slopes):
            return False
    return True
