"""Lead names, settings and the numbers on axes. No other text of a page leaves this module."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.core.leads import parse_lead
from bspm_misplace.io.formats.pdf.document import Drawing

OTHER_LEAD = "another lead"

_NUMBER = r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,4})?)"
_SPEED = re.compile(rf"{_NUMBER} ?(?:mm|мм) ?/ ?(?:sec|sek|seg|s|с)", re.IGNORECASE)
_GAIN = re.compile(
    rf"(?:{_NUMBER} ?[/;] ?)?{_NUMBER} ?(mm|cm|мм) ?/ ?(?:1 ?)?(?:mV|мВ)", re.IGNORECASE
)
_MV_PER_LENGTH = re.compile(
    rf"{_NUMBER} ?(?:mV|мВ) ?[/=] ?(?:{_NUMBER} ?)?(mm|cm|мм)(?! ?/)", re.IGNORECASE
)
_TICK = re.compile(r"[-−]?\d{1,6}(?:\.\d{1,6})?")
_MILLISECONDS = re.compile(r"(?:time|t)? ?(?:in |/ ?)?[(\[]?ms(?:ec)?[)\]]?", re.IGNORECASE)
_CHEST = re.compile(r"chest|precord|brust|thora|V1 ?(?:[-–]|\.+|to) ?V?6", re.IGNORECASE)
_HALF = re.compile(r"half|½|\b1/2\b|[x×] ?0[.,]5", re.IGNORECASE)
_BESIDE_A_NAME = re.compile(r"r(h?y|i)th?m\w*|strip|lead|abl(eitung|\.)|[,;|*()[\]]", re.IGNORECASE)
_OTHER_LEAD = re.compile(r"[VC]([1-9]R|[7-9])|[XYZ]|CM5|N[DAI]", re.IGNORECASE)
_SPEEDS, _GAINS = (5.0, 200.0), (1.0, 80.0)  # What a printed number can be.
_LONGEST_LABEL = 60
# In heights of a letter.
_WORD_GAP, _PHRASE_GAP = 0.18, 1.1


class Label(NamedTuple):
    """A lead's name, such as "-aVR" or OTHER_LEAD, with its left end and its middle height."""

    name: str
    x: float
    y: float


class Speed(NamedTuple):
    mm_per_s: float
    x: float
    y: float


class Number(NamedTuple):
    """One that stands alone, as on an axis, with the place of its middle."""

    value: float
    x: float
    y: float


@dataclass
class PageText:
    """Places are in the frame of the text: x runs along it. Gains are in mm/mV."""

    labels: list[Label] = field(default_factory=list)
    speeds: list[Speed] = field(default_factory=list)
    limb_gain: float | None = None
    chest_gain: float | None = None
    numbers: list[Number] = field(default_factory=list)
    names_milliseconds: bool = False

    @property
    def has_settings(self) -> bool:
        return bool(self.speeds or self.limb_gain)


class _Phrase(NamedTuple):
    text: str
    turns: int
    centre: Array  # Of its first letter, on the page.
    middle: Array


def turned(points: Array, turns: int) -> Array:
    """Points as seen by a reader of text that is rotated by so many quarter turns."""
    cos, sin = [(1, 0), (0, 1), (-1, 0), (0, -1)][turns % 4]
    return points @ np.array([[cos, -sin], [sin, cos]], float)


def label_turns(drawing: Drawing) -> int | None:
    """Which way up the page is, by its lead names or else by most of its text."""
    phrases = _phrases(drawing)
    names = [phrase for phrase in phrases if _lead_name(phrase.text)]
    counts = Counter(phrase.turns for phrase in (names if len(names) >= 3 else phrases))
    return counts.most_common(1)[0][0] if counts else None


def read_text(drawing: Drawing, turns: int) -> PageText:
    """The page's labels and settings, placed as on the page turned upright."""
    found = PageText()
    gains: list[float] = []
    chest_gains: list[float] = []
    is_chest_halved = False
    for phrase, _, centre, middle in _phrases(drawing):
        if _TICK.fullmatch(phrase):
            found.numbers.append(Number(_number(phrase), *turned(middle, turns).tolist()))
            continue
        found.names_milliseconds |= bool(_MILLISECONDS.fullmatch(phrase))
        text = _MV_PER_LENGTH.sub(_as_gain, phrase)
        x, y = turned(centre, turns).tolist()
        if name := _lead_name(text):
            found.labels.append(Label(name, x, y))
        speeds = (_number(match[1]) for match in _SPEED.finditer(text))
        found.speeds += [Speed(s, x, y) for s in speeds if _SPEEDS[0] <= s <= _SPEEDS[1]]
        read_up_to = 0
        for match in _GAIN.finditer(text):
            unit = 10 if match[3].lower() == "cm" else 1
            values = [unit * _number(number) for number in match.group(1, 2) if number]
            values = [value for value in values if _GAINS[0] <= value <= _GAINS[1]]
            is_of_chest = _CHEST.search(text, read_up_to, match.start()) and len(values) == 1
            (chest_gains if is_of_chest else gains).extend(values)
            read_up_to = match.end()
        is_chest_halved |= bool(_CHEST.search(text) and _HALF.search(text))
    # Of two gains with no word to tell them apart, the lower is always the chest leads'.
    found.limb_gain = max(gains or chest_gains, default=None)
    found.chest_gain = min(chest_gains or gains, default=None)
    if is_chest_halved and found.limb_gain and len({*gains, *chest_gains}) == 1 and gains:
        found.chest_gain = found.limb_gain / 2
    return found


def _number(text: str) -> float:
    return float(text.replace(",", ".").replace("−", "-"))


def _as_gain(match: re.Match[str]) -> str:
    """A gain such as "1 mV/5 mm" or "0.2 mV/mm", the usual way round."""
    millivolts, length = _number(match[1]), _number(match[2] or "1")
    return f"{length / millivolts:.4g} {match[3]}/mV" if millivolts else ""


def _lead_name(phrase: str) -> str | None:
    """A name that stands alone, or beside a setting. One within a sentence is no label."""
    if len(phrase) > _LONGEST_LABEL:
        return None
    text = _BESIDE_A_NAME.sub("", _GAIN.sub("", _SPEED.sub("", phrase))).strip(" :")
    text = (
        text.translate(str.maketrans("ⅠⅤ₁₂₃₄₅₆", "IV123456")).replace("Ⅱ", "II").replace("Ⅲ", "III")
    )
    if _OTHER_LEAD.fullmatch(text.replace(" ", "")):
        return OTHER_LEAD
    lead = parse_lead(text)
    return None if lead is None else ("-" if lead[1] < 0 else "") + lead[0]


def _phrases(drawing: Drawing) -> list[_Phrase]:
    """Runs of letters that follow each other closely on one line, however they were drawn."""
    boxes, turns = drawing.letter_boxes, drawing.letter_turns
    if not len(boxes):
        return []
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    sizes = np.abs(boxes[:, 2:] - boxes[:, :2])
    widths, heights = np.where(turns[:, None] % 2, sizes[:, ::-1], sizes).T
    steps = np.diff(centres, axis=0)
    for quarter in range(1, 4):
        steps[turns[1:] == quarter] = turned(steps[turns[1:] == quarter], quarter)
    height = np.maximum(heights[1:], heights[:-1])
    gaps = steps[:, 0] - (widths[1:] + widths[:-1]) / 2
    goes_on = (turns[1:] == turns[:-1]) & (steps[:, 0] > 0) & (gaps < _PHRASE_GAP * height)
    goes_on &= np.abs(steps[:, 1]) < 0.6 * height
    spaces = ["", *(" " if wide else "" for wide in gaps > _WORD_GAP * height)]
    spaced = [space + letter for space, letter in zip(spaces, drawing.letters, strict=True)]
    firsts = np.flatnonzero(np.r_[True, ~goes_on]).tolist()

    def phrase(first: int, stop: int) -> _Phrase:
        text, middle = "".join(spaced[first:stop]), (centres[first] + centres[stop - 1]) / 2
        return _Phrase(text.strip(), int(turns[first]), centres[first], middle)

    phrases = []
    for first, stop in zip(firsts, [*firsts[1:], len(boxes)], strict=True):
        # The top number of an axis may run into the title of its plot.
        tick = _TICK.match(drawing.letters, first, stop)
        if tick and _lead_name(drawing.letters[tick.end() : stop]):
            phrases += [phrase(first, tick.end()), phrase(tick.end(), stop)]
        else:
            phrases.append(phrase(first, stop))
    return phrases
