"""The moves of a study, by name: the paper's spaces, any move along the skin, a layout's sites."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from bspm_misplace.core import InputError, Move, parse_move
from bspm_misplace.core.moves import ALLOWED_FORMS
from bspm_misplace.core.surface.layout import DALHOUSIE, MOVED_LEADS, ORDINALS, Layout, Site


@dataclass(frozen=True)
class StudiedMove:
    """One wrong placement that a study tells from the right one.

    Attributes:
        name: what the column ``move`` and the option ``--move`` call it.
        leads: the electrodes that it moves.
        ics: the intercostal space that it takes V1 or V2 to; None for any other move.
        rises_mm: how far each of ``leads`` rises; below 0 if it sinks, and None if not known.
    """

    name: str
    leads: tuple[str, ...]
    ics: int | None
    rises_mm: tuple[int | None, ...]

    @classmethod
    def along_the_skin(cls, move: Move) -> Self:
        sign = {"up": 1, "down": -1}.get(move.direction, 0)
        rise_mm = None if move.site else round(sign * move.mm)
        return cls(str(move), move.leads, move.ics, (rise_mm,) * len(move.leads))

    @classmethod
    def to_space(cls, ics: int, rises_mm: Mapping[str, int]) -> Self:
        """V1, V2 or both at a space that lies so far above the right place of each."""
        leads_by_rise: dict[int, list[str]] = {}
        for lead, rise_mm in rises_mm.items():
            leads_by_rise.setdefault(rise_mm, []).append(lead)
        parts = (Move(tuple(leads), "up", mm) for mm, leads in leads_by_rise.items())
        return cls("+".join(map(str, parts)), tuple(rises_mm), ics, tuple(rises_mm.values()))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(stored["name"], tuple(stored["leads"]), stored["ics"], tuple(stored["rises_mm"]))

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"leads": list(self.leads), "rises_mm": list(self.rises_mm)}

    @property
    def words(self) -> str:
        """Such as "3rd space" or "V4,V5,V6:down:50"."""
        return f"{ORDINALS[self.ics]} space" if self.ics else self.name

    def place_of(self, lead: str) -> str:
        """Such as "V1 at the 3rd space" or "V4 under the move low"."""
        return f"{lead} at the {self.words}" if self.ics else f"{lead} under the move {self.name}"

    def rise_mm(self, lead: str) -> int | None:
        return self.rises_mm[self.leads.index(lead)]

    def site(self, lead: str) -> Site:
        """Where the move puts that electrode."""
        return Site(lead, self.ics) if self.ics else Site(lead, move=self.name)


def studied_moves(
    spaces: Iterable[int], names: Iterable[str], layout: Layout | None = None
) -> tuple[StudiedMove, ...]:
    """The moves to those spaces, and then those of those names, each once.

    Without a layout, the torso is the Dalhousie one. Raises InputError for a name that is no move,
    or one that the layout has no sites for.
    """
    moves = [move_to_space(ics, layout or DALHOUSIE) for ics in spaces]
    moves += [_in_layout(name, layout) if layout else _on_the_torso(name) for name in names]
    return tuple({move.name: move for move in moves}.values())


def judged_under(
    leads: Iterable[str], moves: Sequence[StudiedMove]
) -> list[tuple[str, StudiedMove]]:
    """Each of the leads with each of the moves that moves it."""
    return [(lead, move) for lead in leads for move in moves if lead in move.leads]


def has_sites_for(moves: Iterable[StudiedMove], layout: Layout | None) -> bool:
    """Whether a map of that layout, or of the Dalhousie torso, gives the leads of all the moves."""
    try:
        return all(move.ics or studied_moves((), [move.name], layout) == (move,) for move in moves)
    except InputError:
        return False


def move_to_space(ics: int, layout: Layout) -> StudiedMove:
    rises_mm = layout.rises_mm
    return StudiedMove.to_space(
        ics, {lead: rises_mm[lead, ics] for lead in MOVED_LEADS if (lead, ics) in rises_mm}
    )


def moves_of_layout(layout: Layout) -> list[StudiedMove]:
    """Those that the layout has sites for: its spaces from the lowest up, and its named sites."""
    moves = [move_to_space(ics, layout) for ics in dict.fromkeys(s.ics for s in layout.raised)]
    for name, sites in layout.named_moves.items():
        rises_mm = tuple(layout.electrodes[site].rise_mm or None for site in sites)
        moves.append(StudiedMove(name, tuple(site.lead for site in sites), None, rises_mm))
    return moves


def _on_the_torso(name: str) -> StudiedMove:
    if ":" not in name:
        raise InputError(
            f"the move {name!r} is not a move, and no --layout names such a site: {ALLOWED_FORMS}"
        )
    return StudiedMove.along_the_skin(parse_move(name))


def _in_layout(name: str, layout: Layout) -> StudiedMove:
    """A vest has electrodes only where they were put, so nothing is interpolated between them."""
    offered = moves_of_layout(layout)
    for one in offered:
        if one.name.casefold() == unicodedata.normalize("NFKC", name).strip().casefold():
            return one
    if ":" in name:
        move = parse_move(name)
        if move.site and {*move.leads, move.site} <= set(layout.leads):
            return StudiedMove.along_the_skin(move)
        for one in offered:
            rises_mm = dict(zip(one.leads, one.rises_mm, strict=True))
            is_as_high = all(rises_mm.get(lead) == move.mm for lead in move.leads)
            if one.ics and move.direction == "up" and is_as_high:
                return StudiedMove.to_space(one.ics, dict.fromkeys(move.leads, round(move.mm)))
    choices = [*(one.name for one in offered), "LEAD:at:LEAD for two of its leads"]
    raise InputError(
        f"{layout.name} has no sites for the move {name!r}: choose from {'; '.join(choices)}; "
        "or name the sites in its column move"
    )
