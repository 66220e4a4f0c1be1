"""What a classifier's card says it was trained on, in any format."""

from collections.abc import Mapping
from typing import Any

from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.surface.layout import DALHOUSIE, MOVED_LEADS
from bspm_misplace.study.moves import StudiedMove
from bspm_misplace.study.settings import SPACES, one_of


def trained_moves(card: Mapping[str, Any]) -> tuple[StudiedMove, ...]:
    """Raises ValueError, KeyError or TypeError for a card that names no move of its lead."""
    lead = one_of("lead", card["lead"], CHEST_LEADS)
    if "moves" in card:
        moves = tuple(map(StudiedMove.from_json, card["moves"]))
    else:
        moves = tuple(_move_to_space(card, ics) for ics in card.get("spaces", [card["ics"]]))
    for move in moves:
        one_of("ics", move.ics, (*SPACES, None))
        if lead not in move.leads or len(move.leads) != len(move.rises_mm):
            raise ValueError(f"its move does not move {lead}")
    if not moves:
        raise ValueError("it has no move")
    return moves


def _move_to_space(card: Mapping[str, Any], ics: int) -> StudiedMove:
    """Formats 1 and 2 know only spaces, and only the judged lead's rise."""
    rises_mm = {space: DALHOUSIE.rises_mm[card["lead"], space] for space in SPACES}
    rises_mm |= {row["ics"]: row["rise_mm"] for row in card.get("held_out", {}).get("by_space", ())}
    rises_mm[card["ics"]] = round(card["rise_mm"])
    return StudiedMove.to_space(ics, dict.fromkeys(MOVED_LEADS, rises_mm[ics]))


def raises_v1_or_v2(move: StudiedMove, lead: str) -> bool:
    """Whether the move is of the kind that `check` calls too high."""
    return set(move.leads) <= set(MOVED_LEADS) and (move.rise_mm(lead) or 0) > 0


def least_move(moves: tuple[StudiedMove, ...], lead: str) -> StudiedMove:
    """Of several rises, the one nearest the right place."""
    return min(moves, key=lambda move: move.rise_mm(lead) or 0)
