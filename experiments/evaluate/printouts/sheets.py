"""Laying an ECG out on sheets of paper, in the many ways that recorders and libraries do."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import CHEST_LEADS, ECG, STANDARD_LEADS, Array

CABRERA = ("aVL", "I", "-aVR", "II", "aVF", "III", *CHEST_LEADS)
PATIENT = ("Zzyzx, Quenby", "ID: 48151623", "born 07-MAR-1951", "Referred by: Dr Xylander")
_FINDINGS = ("Sinus rhythm", "Q waves in III, aVF", "ST depression in V4, V5, V6", "Room V")
_BLACK, _PINK = (0.0, 0.0, 0.0), (1.0, 0.7, 0.7)
_LEFT, _BOTTOM, _HEADER = 25.0, 15.0, 40.0  # Margins, in mm.


@dataclass(frozen=True)
class Style:
    """How an ECG is printed. Lengths are in mm.

    Attributes:
        rows, columns: of each page. There are as many pages as the 12 leads need.
        same_time: whether every column and page starts at the ECG's first sample.
        labels: "above", "below", "before" or "none". ``outlined`` draws them as shapes.
        pulse: "left", "right", "joined" to the trace, "stepped" for both gains, "once" or "none".
        grid: "lines", "coarse", "dots", "picture" or "none".
        strokes: a trace is one "path", "segments", "pieces" or a "filled" outline (which is not
            read), or a "row" of leads is one path.
        turns: quarter turns of the drawing. ``turned_back`` has the viewer turn it upright.
        shrink: the printed size over the true size.
    """

    rows: int = 3
    columns: int = 4
    strips: tuple[str, ...] = ()
    strip_labels: bool = True
    order: tuple[str, ...] = STANDARD_LEADS
    same_time: bool = False
    speed: float = 25.0
    gain: float = 10.0
    half_chest_gain: bool = False
    settings: str | None = None
    width: float = 250.0
    height: float = 150.0
    column_gap: float = 0.0
    labels: str = "above"
    outlined: bool = False
    pulse: str = "left"
    grid: str = "lines"
    strokes: str = "path"
    separators: bool = False
    median_beats: bool = False
    in_forms: bool = False
    turns: int = 0
    turned_back: bool = False
    shrink: float = 1.0

    def gain_of(self, lead: str) -> float:
        return self.gain / 2 if self.half_chest_gain and lead in CHEST_LEADS else self.gain


class Stroke(NamedTuple):
    points: Array
    colour: tuple[float, float, float] = _BLACK
    width: float = 0.25
    is_filled: bool = False


class Text(NamedTuple):
    words: str
    x: float
    y: float
    is_outlined: bool = False


@dataclass
class Sheet:
    """One page, upright and at true size. ``paper`` is the grid's left, bottom, right and top."""

    size: tuple[float, float]
    paper: tuple[float, float, float, float]
    grid: list[Stroke] = field(default_factory=list)
    dots: list[tuple[float, float]] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)


def shown(ecg: ECG, style: Style) -> dict[str, ECG]:
    """The stretch of the ECG that each label's trace shows, apart from the strips."""
    seconds = (style.width / style.columns - style.column_gap) / style.speed
    groups = len(style.order) // style.rows
    step = 0.0 if style.same_time else style.width / style.columns / style.speed
    if step * (groups - 1) >= ecg.duration - 1:
        raise ValueError("the ECG is too short for this layout")
    return {
        label: ecg.window(step * (number // style.rows), seconds)
        for number, label in enumerate(style.order)
    }


def sheets(ecg: ECG, style: Style) -> list[Sheet]:
    per_page = style.rows * style.columns
    pages = (style.order[at : at + per_page] for at in range(0, len(style.order), per_page))
    return [_sheet(ecg, style, labels) for labels in pages]


def _sheet(ecg: ECG, style: Style, labels: tuple[str, ...]) -> Sheet:
    left = _LEFT + 40 * style.median_beats
    size = (left + style.width + 22, _BOTTOM + style.height + _HEADER + 5)
    sheet = Sheet(size, (5, _BOTTOM, size[0] - 7, _BOTTOM + style.height))
    _add_grid(sheet, style)
    _add_texts(sheet, style)
    spacing = style.height / (style.rows + len(style.strips))
    levels = _BOTTOM + style.height - spacing * (0.55 + np.arange(style.rows + len(style.strips)))
    stretches = shown(ecg, style)
    for row, level in enumerate(levels):
        if row < style.rows:
            parts = {label: stretches[label] for label in labels[row :: style.rows]}
        else:
            parts = {style.strips[row - style.rows]: ecg.window(0, style.width / style.speed)}
        traces = []
        for column, (label, part) in enumerate(parts.items()):
            x = left + column * style.width / style.columns
            traces.append(_trace(part, label, style, x, level))
            if row < style.rows or style.strip_labels:
                _add_label(sheet, style, label, x, level, spacing)
            if column and style.separators:
                sheet.strokes.append(Stroke(np.array([[x, level - 4], [x, level + 4]])))
        if style.pulse != "none" and (style.pulse != "once" or row == len(levels) - 1):
            pulse = _pulse(style, next(iter(parts)), left, level)
            if style.pulse == "joined":
                traces[0] = np.vstack([pulse, traces[0]])
            else:
                sheet.strokes.append(Stroke(pulse))
        for points in [np.vstack(traces)] if style.strokes == "row" else traces:
            sheet.strokes += _strokes(points, style.strokes)
        if style.median_beats and row < style.rows:
            sheet.strokes.append(Stroke(_trace(ecg.window(1, 0.7), labels[row], style, 12, level)))
            sheet.texts.append(Text(labels[row], 12, level + 5, style.outlined))
    return sheet


def _trace(part: ECG, label: str, style: Style, x: float, level: float) -> Array:
    samples = part.lead(label)
    heights = level + style.gain_of(label) * (samples - np.median(samples))
    return np.column_stack([x + style.speed * np.arange(len(samples)) / part.fs, heights])


def _strokes(points: Array, kind: str) -> list[Stroke]:
    if kind == "filled":
        return [Stroke(_outline(points, 0.1), is_filled=True)]
    length = {"segments": 1, "pieces": 100}.get(kind, len(points))
    edges = [*range(0, len(points) - 1, length), len(points) - 1]
    return [Stroke(points[first : last + 1]) for first, last in pairwise(edges)]


def _outline(points: Array, radius: float) -> Array:
    """The edge of the ink that a pen leaves, with bevelled corners, as a print driver gives it."""
    steps = np.diff(points, axis=0)
    normals = radius * steps[:, ::-1] * [-1, 1] / np.linalg.norm(steps, axis=1, keepdims=True)
    ends, normals = np.repeat(points, 2, axis=0)[1:-1], np.repeat(normals, 2, axis=0)
    return np.vstack([ends + normals, (ends - normals)[::-1], ends[:1] + normals[:1]])


def _pulse(style: Style, first_label: str, left: float, level: float) -> Array:
    width, height = 0.2 * style.speed, style.gain_of(first_label)
    corners = [(0, 0), (1, 0), (1, height), (1 + width, height), (1 + width, 0), (2 + width, 0)]
    if style.pulse == "stepped":
        middle, lower = 1 + width / 2, style.gain_of("V1")
        corners[2:4] = (1, style.gain), (middle, style.gain), (middle, lower), (1 + width, lower)
    x = left + style.width + 1 if style.pulse == "right" else left - width - 3
    return np.add(corners, (x - 9 * (style.labels == "before" and x < left), level))


def _add_label(
    sheet: Sheet, style: Style, label: str, x: float, level: float, spacing: float
) -> None:
    rise = min(9.0, 0.35 * spacing)
    offsets = {"above": (1, rise), "below": (1, -rise - 2), "before": (-8, -1)}
    if style.labels in offsets:
        right, up = offsets[style.labels]
        sheet.texts.append(Text(label, x + right, level + up, style.outlined))


def _add_texts(sheet: Sheet, style: Style) -> None:
    top = sheet.size[1] - 10
    for x, lines in ((10, PATIENT), (110, _FINDINGS)):
        sheet.texts += [Text(line, x, top - 6 * n, style.outlined) for n, line in enumerate(lines)]
    # A table of measurements names leads too.
    for number, lead in enumerate(("I", "II", "V1", "V5")):
        sheet.texts.append(Text(lead, 200 + 15 * number, top, style.outlined))
        sheet.texts.append(Text(f"0.{number + 4}1", 200 + 15 * number, top - 6, style.outlined))
    settings = f"{style.speed:g} mm/s   {style.gain:g} mm/mV"
    if style.half_chest_gain:
        settings = f"Speed: {style.speed:g} mm/sec   Limb: {style.gain:g} mm/mV   Chest: "
        settings += f"{style.gain / 2:.1f} mm/mV"
    settings = settings if style.settings is None else style.settings
    sheet.texts.append(Text(settings, 10, 7, style.outlined))


def _add_grid(sheet: Sheet, style: Style) -> None:
    left, bottom, right, top = sheet.paper
    step = 1 if style.grid == "lines" else 5
    xs, ys = np.arange(left, right + 0.1, step), np.arange(bottom, top + 0.1, step)
    if style.grid in ("lines", "coarse"):
        lines = [(x - left, [[x, bottom], [x, top]]) for x in xs]
        lines += [(y - bottom, [[left, y], [right, y]]) for y in ys]
        sheet.grid = [Stroke(np.array(ends), _PINK, 0.05 if mm % 5 else 0.15) for mm, ends in lines]
    elif style.grid == "dots":
        sheet.dots = [(x, y) for x in xs for y in ys]
