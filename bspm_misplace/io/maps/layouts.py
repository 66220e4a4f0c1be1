"""A user's layout: the table that says which channel of a map is which electrode."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise

from bspm_misplace.core import CHEST_LEADS, ReadError
from bspm_misplace.core.surface.layout import (
    BIPOLAR_LEADS,
    LIMB_ELECTRODES,
    MOVED_LEADS,
    ORDINALS,
    RIGHT_SPACE,
    Electrode,
    Layout,
    Site,
)
from bspm_misplace.io.source import PathLike, as_path, naming
from bspm_misplace.io.user_tables import numbered_rows

_NEEDED = {"lead": ("lead", "electrode"), "channel": ("channel", "channels", "node")}
_OPTIONAL = {"ics": ("ics", "space"), "rise_mm": ("rise_mm", "rise", "mm"), "move": ("move",)}
_LEADS = (*LIMB_ELECTRODES, *BIPOLAR_LEADS, *CHEST_LEADS)
_IEC_NAMES = {"R": "RA", "L": "LA", "F": "LL"} | {f"C{n}": f"V{n}" for n in range(1, 7)}
_NEUTRAL = ("RL", "N")
_EMPTY = ("", "-", "na", "nan", "n/a")
_NUMBER = re.compile(r"([-+]?\d{1,6}(?:[.,]\d+)?) *(?:mm|st|nd|rd|th)?")
_MOVE_NAME = re.compile(r"\w[\w .-]{0,39}")
_HIGHEST_RISE_MM, _LOWEST_RISE_MM = 300, 5


def read_layout(path: PathLike) -> Layout:
    """Read a table with the columns lead, ics, channel and rise_mm, and perhaps move.

    Raises ReadError, with the row, for a table that is not a usable layout.
    """
    with naming(path):
        rows = numbered_rows(as_path(path), _NEEDED, _OPTIONAL)
        electrodes: dict[Site, Electrode] = {}
        for number, written in rows:
            cells = {key: _plain(cell) for key, cell in written.items()}
            if cells["lead"].upper() in _NEUTRAL or cells["lead"].startswith("#"):
                continue  # A remark, or the right leg's electrode, on which no lead depends.
            try:
                site, electrode = _electrode(cells, number)
                site = _spelt_as_before(site, electrodes)
                _refuse_repeat(site, electrode, electrodes)
            except ReadError as error:
                raise ReadError(f"row {number} ({_as_written(cells)}): {error}") from None
            electrodes[site] = electrode
        _check_limbs(electrodes)
        _check_named_sites(electrodes)
        _check_heights(electrodes)
    return Layout(electrodes, as_path(path).name)


def as_layout(layout: PathLike | Layout | None) -> Layout | None:
    return layout if layout is None or isinstance(layout, Layout) else read_layout(layout)


def _plain(cell: str) -> str:
    """On one line, with the usual forms of letters, digits and the minus sign."""
    return " ".join(unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").split())


def _as_written(cells: Mapping[str, str]) -> str:
    keys = ["lead", "ics", "channel", "rise_mm", *(["move"] if cells.get("move") else [])]
    return ",".join(cells.get(key, "")[:20] for key in keys)


def _number(text: str) -> float | None:
    match = _NUMBER.fullmatch(text.strip().lower())
    return float(match[1].replace(",", ".")) if match else None


def _electrode(cells: Mapping[str, str], row: int) -> tuple[Site, Electrode]:
    lead = _IEC_NAMES.get(cells["lead"].upper(), cells["lead"].upper())
    if lead not in _LEADS:
        raise ReadError(f"the lead must be one of {', '.join(_LEADS)}")
    ics_cell, rise_cell = (cells.get(key, "") for key in ("ics", "rise_mm"))
    ics = RIGHT_SPACE if ics_cell.lower() in _EMPTY else _number(ics_cell)
    if (move := cells.get("move", "").rstrip(".")).lower() not in _EMPTY:
        site = _named_site(lead, ics, move)
        return site, Electrode(_weights(cells["channel"]), _any_rise_mm(rise_cell), row)
    if lead not in MOVED_LEADS:
        if ics is not None and ics < RIGHT_SPACE:
            raise ReadError(
                f"only V1 and V2 are moved to a space: leave the ics of {lead} empty, "
                "and name a further site in a column move"
            )
        return Site(lead), Electrode(_weights(cells["channel"]), 0, row)
    if ics not in ORDINALS:
        raise ReadError("ics must be 4 for the right placement, or 3, 2 or 1 above it")
    site = Site(lead, int(ics))
    return site, Electrode(_weights(cells["channel"]), _rise_mm(rise_cell, site), row)


def _named_site(lead: str, ics: float | None, move: str) -> Site:
    if lead not in CHEST_LEADS:
        raise ReadError(f"only chest electrodes are moved: leave the move of {lead} empty")
    if ics is not None and ics < RIGHT_SPACE:
        raise ReadError("a site has a higher space or a move, not both: leave one of them empty")
    if not _MOVE_NAME.fullmatch(move):
        raise ReadError(
            "a move's name begins with a letter or digit, and has up to 40 of them, spaces, "
            "'_', '.' and '-'"
        )
    return Site(lead, move=move)


def _any_rise_mm(cell: str) -> int:
    rise = 0.0 if cell.lower() in _EMPTY else _number(cell)
    if rise is None or abs(rise) > _HIGHEST_RISE_MM:
        raise ReadError(
            f"rise_mm must be empty, or from -{_HIGHEST_RISE_MM} (lower) to {_HIGHEST_RISE_MM} mm"
        )
    return round(rise)


def _spelt_as_before(site: Site, earlier: Mapping[Site, Electrode]) -> Site:
    """The names Low and low are one move."""
    spellings = (other.move for other in earlier if other.move.casefold() == site.move.casefold())
    return site._replace(move=next(spellings, site.move))


def _weights(cell: str) -> dict[int, float]:
    numbers = [_number(part) for part in cell.lstrip("='").split("+")]
    channels = [int(n) for n in numbers if n is not None and n.is_integer()]
    if len(channels) < len(numbers):
        raise ReadError("the channel must be a whole number, or several joined as in 20+21")
    if min(channels) < 1:
        raise ReadError(f"channel {min(channels)} is out of range: channels count from 1")
    return {channel: channels.count(channel) / len(channels) for channel in channels}


def _rise_mm(cell: str, site: Site) -> int:
    rise = _number(cell)
    if site.ics == RIGHT_SPACE:
        if rise != 0 and cell.lower() not in _EMPTY:
            raise ReadError("the 4th space is the right placement: give it a rise_mm of 0")
        return 0
    if rise is None or not _LOWEST_RISE_MM <= rise <= _HIGHEST_RISE_MM:
        raise ReadError(
            f"rise_mm must say how far {site} is above the right placement, "
            f"from {_LOWEST_RISE_MM} to {_HIGHEST_RISE_MM} mm"
        )
    return round(rise)


def _refuse_repeat(site: Site, electrode: Electrode, earlier: Mapping[Site, Electrode]) -> None:
    if site in earlier:
        raise ReadError(f"{site} is given twice, also in row {earlier[site].row}: keep one")
    for other, taken in earlier.items():
        # A move may put an electrode where another one belongs.
        may_share = site.move != other.move and site.lead != other.lead
        is_renamed_space = site.move != other.move and min(site.ics, other.ics) < RIGHT_SPACE
        if taken.weights == electrode.weights and not (may_share or is_renamed_space):
            raise ReadError(
                f"channel {electrode.channels} is already {other}, in row {taken.row}: "
                "give each electrode its own"
            )


def _check_limbs(electrodes: Mapping[Site, Electrode]) -> None:
    for names in (LIMB_ELECTRODES, BIPOLAR_LEADS):
        if all(Site(name) in electrodes for name in names):
            return
    given = [site for site in electrodes if site.lead not in CHEST_LEADS]
    wanted = BIPOLAR_LEADS if given and given[0].lead in BIPOLAR_LEADS else LIMB_ELECTRODES
    absent = ", ".join(name for name in wanted if Site(name) not in electrodes)
    beside = f" to go with {given[0]} in row {electrodes[given[0]].row}" if given else ""
    raise ReadError(
        f"it has no row for {absent}{beside}: give the limb electrodes RA, LA and LL, "
        "or the leads I and II"
    )


def _check_named_sites(electrodes: Mapping[Site, Electrode]) -> None:
    for site, electrode in electrodes.items():
        if site.move and Site(site.lead) not in electrodes:
            raise ReadError(
                f"row {electrode.row} has {site}, but no row has its right placement: "
                f"add one for {site.lead} with an empty move"
            )


def _check_heights(electrodes: Mapping[Site, Electrode]) -> None:
    if not any(site.lead in MOVED_LEADS or site.move for site in electrodes):
        raise ReadError("it has no row for V1 or V2: give their right placement, with an ics of 4")
    for lead in MOVED_LEADS:
        column = sorted((s for s in electrodes if s.lead == lead and not s.move), reverse=True)
        if column and column[0].ics != RIGHT_SPACE:
            raise ReadError(
                f"row {electrodes[column[0]].row} has {column[0]}, but no row has its right "
                f"placement: add one for {lead} with an ics of 4"
            )
        for lower, upper in pairwise(column):
            if electrodes[upper].rise_mm <= electrodes[lower].rise_mm:
                raise ReadError(
                    f"row {electrodes[upper].row} puts {upper} no higher than row "
                    f"{electrodes[lower].row} puts {lower}: the 1st space is the highest, "
                    "so mend ics or rise_mm"
                )
