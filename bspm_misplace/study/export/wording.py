"""What is said of an exported classifier. Every word comes from its card."""

from collections.abc import Mapping
from typing import Any

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.export.card import raises_v1_or_v2, trained_moves

Card = Mapping[str, Any]
_MOSTLY_MISSED = 0.5


def description(card: Card, n_kept: int) -> str:
    method = card["classifier"].replace("_", " ").replace("svm", "SVM")
    sets = "+".join(dict.fromkeys(column["feature_set"] for column in card["columns"]))
    subjects, patients = card["n_subjects"], card.get("n_patients", card["n_subjects"])
    count = f"{subjects} subjects"
    if patients < subjects:
        count = f"{subjects} recordings of {patients} patients"
    data = f"{count}, {card.get('origin_statement', card['origin'])}"
    if "held_out" in card:
        held_out = card["held_out"]
        score = (
            f"sensitivity {_percent(held_out['sensitivity'])} at "
            f"{_percent(held_out['specificity'])} specificity, cross-validated"
        )
    else:
        score = f"{card['scores']['protocol']} accuracy {_percent(card['scores']['accuracy'])}"
    return (
        f"{method} trained for {card['lead']} {_moves(card)}, on {n_kept} features of {sets}; "
        f"{score}; data: {data}"
    )


def notes(card: Card) -> tuple[str, ...]:
    """For a report: a threshold that was never set, and the warnings about its study's data."""
    found = [f"Of the exported classifier's data: {text}" for text in card.get("warnings", ())]
    if "threshold" not in card:
        found.append(
            f"The classifier for {card['lead']} was exported without a threshold, so it flags "
            "above one half, as it may many rightly placed leads: export it again."
        )
    return tuple(found)


def advice(card: Card) -> list[str]:
    """For whoever exports it: which moves it will miss, and whether fewer sets did better."""
    rows = card["held_out"]["by_space"]
    found = "; ".join(f"{_move(row)}: {_percent(row['sensitivity'])}" for row in rows)
    lines = [f"It flags above {card['threshold']:.3g}. Held-out sensitivity there: {found}."]
    lines += [_missed(row) for row in rows if row["sensitivity"] < _MOSTLY_MISSED]
    lines += [
        f"The classifier {name} was more accurate, but flags nothing at 95 % specificity."
        for name in card.get("passed_over", ())
    ]
    if not card["held_out"]["sensitivity"]:
        lines.append("At 95 % specificity it flags nothing: try --classifier logistic.")
    if raises_v1_or_v2(trained_moves(card)[0], card["lead"]):
        least = min(row["rise_mm"] for row in rows if (row["rise_mm"] or 0) > 0)
        lines.append(f"Its study has no rise under {least} mm, so expect it to miss those.")
        if card["rise_mm"] > least:
            lines.append("--ics any trains one classifier on every rise of the study.")
    else:
        lines.append(
            "It is not for a raised V1 or V2, so `validate` takes it and `check` does not."
        )
    if better := card.get("better_set"):
        lines.append(
            f"The set {better['name']} alone did better than the joined sets "
            f"({_percent(better['accuracy'])} against {_percent(better['joined_accuracy'])}): "
            f"export it with --features {better['name']}."
        )
    return lines + [f"Warning: {text}" for text in card["warnings"]]


def _move(row: Card) -> str:
    return f"{ORDINALS[row['ics']]} space ({row['rise_mm']} mm)" if row["ics"] else row["move"]


def _missed(row: Card) -> str:
    if row["ics"]:
        return f"It will miss most rises of {row['rise_mm']} mm ({ORDINALS[row['ics']]} space)."
    return f"It will mostly miss the move {row['move']}."


def _moves(card: Card) -> str:
    moves = trained_moves(card)
    if not all(move.ics for move in moves):
        return f"under the move {' or '.join(move.name for move in moves)}"
    *others, last = (ORDINALS[ics] for ics in sorted({move.ics for move in moves if move.ics}))
    return f"at the {', '.join(others)} or {last} space" if others else f"at the {last} space"


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"
