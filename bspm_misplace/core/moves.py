"""A move: chest electrodes that are put somewhere other than their own sites."""

import math
from dataclasses import dataclass

from bspm_misplace.core.errors import InputError
from bspm_misplace.core.leads import CHEST_LEADS
from bspm_misplace.core.nodes import PLACEMENTS

DIRECTIONS = ("up", "down", "left", "right")  # Left and right are the patient's.
ALLOWED_FORMS = (
    "write LEADS:DIRECTION:MM, as V4,V5,V6:down:50 (up, down, left or right), "
    "or LEAD:at:LEAD, as V3:at:V2"
)


@dataclass(frozen=True)
class Move:
    """Chest electrodes moved ``mm`` along the skin, or one put ``at`` another lead's ``site``.

    >>> from bspm_misplace.core import parse_move
    >>> move = parse_move("v2, v1:up:49")
    >>> str(move), move.leads, move.ics
    ('V1,V2:up:49', ('V1', 'V2'), 3)
    """

    leads: tuple[str, ...]
    direction: str
    mm: float = 0.0
    site: str = ""

    def __str__(self) -> str:
        return f"{','.join(self.leads)}:{self.direction}:{self.site or f'{self.mm:g}'}"

    @property
    def ics(self) -> int | None:
        """The paper's space that this move takes V1 or V2 to; None for any other move."""
        if self.direction != "up" or not set(self.leads) <= {"V1", "V2"}:
            return None
        return next((ics for ics, move in PAPER_MOVES.items() if move.mm == self.mm), None)


PAPER_MOVES = {ics: Move(("V1", "V2"), "up", PLACEMENTS[ics].rise_mm) for ics in (1, 2, 3)}


def parse_move(move: str | Move) -> Move:
    """The move that a text names. Raises `InputError`, with the allowed forms, for any other."""
    if isinstance(move, Move):
        return move
    parts = [part.strip() for part in move.split(":")] if isinstance(move, str) else []
    if len(parts) != 3:
        raise bad_move(move, "is not a move")
    named = {name.strip().upper() for name in parts[0].split(",")}
    if not named <= set(CHEST_LEADS):
        raise bad_move(move, "must name chest leads, V1 to V6")
    leads, direction = tuple(sorted(named)), parts[1].lower()
    if direction == "at":
        site = parts[2].upper()
        if len(leads) != 1 or site not in CHEST_LEADS or site in leads:
            raise bad_move(move, "must put one chest lead at another's site")
        return Move(leads, direction, site=site)
    if direction not in DIRECTIONS:
        raise bad_move(move, "has no known direction")
    try:
        mm = float(parts[2].lower().removesuffix("mm"))
    except ValueError:
        mm = math.nan
    if not 0 < mm < math.inf:
        raise bad_move(move, "needs a distance above 0 mm")
    return Move(leads, direction, mm)


def bad_move(move: object, cause: str) -> InputError:
    return InputError(f"the move {str(move)!r} {cause}: {ALLOWED_FORMS}")
