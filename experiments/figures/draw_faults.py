"""The manual's pictures of what each fault does to one generated ECG, and its table of faults."""

import math
from collections.abc import Mapping

from matplotlib.figure import Figure

import bspm_misplace as bm
from bspm_misplace.core import PAPER_MOVES
from bspm_misplace.core.faults import (
    CHEST_NEIGHBOURS,
    COLOUR_FAULTS,
    LIMB_FAULTS,
    can_undo,
    wiring_of,
)
from bspm_misplace.core.variants import VARIANTS
from bspm_misplace.detectors.swaps.priors import log_prior
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.torso import simulate_moves
from bspm_misplace.torso.variants import simulate_variant
from experiments.common.tables import RESULTS
from experiments.figures.beat_rows import draw_beats


def picture(name: str, right: bm.Beat, faulty: Mapping[str, bm.Beat], origin: str) -> None:
    figure = Figure(figsize=(10, 0.7 + 0.8 * (1 + len(faulty))), layout="constrained")
    draw_beats(figure, {"standard": right, **faulty}, right)
    figure.suptitle(f"One {origin} beat. Red: changed. Grey: at the standard sites, rightly wired.")
    with atomic_path(RESULTS / f"faults/{name}.png") as scratch:
        figure.savefig(scratch, dpi=100)


def fault_rows() -> list[dict[str, str]]:
    def row(fault: str) -> dict[str, str]:
        return {
            "Fault": f"`{fault}`",
            "Wire → site": ", ".join(f"{wire} → {site}" for wire, site in wiring_of(fault).items()),
            "Can be undone": "yes" if can_undo(fault) else "no",
            "Prior: one ECG in": f"{float(f'{math.exp(-log_prior(fault)):.2g}'):,.0f}",
        }

    return [row(fault) for fault in (*bm.FAULTS, "chest-231456")]


def main() -> None:
    right = bm.median_beat(bm.example_ecg())
    chest = (*CHEST_NEIGHBOURS, "V1-V3", "V1-V6", "chest-reversed", "chest-231456")
    for name, faults in {"limbs": LIMB_FAULTS, "chest": chest, "colours": COLOUR_FAULTS}.items():
        picture(name, right, {fault: bm.apply_fault(right, fault) for fault in faults}, "generated")
    moves = sorted(PAPER_MOVES.values(), key=lambda move: move.mm)
    placed, moved = simulate_moves(right, moves)
    raised = {f"{move.mm:g} mm high": beat for move, beat in zip(moves, moved, strict=True)}
    picture("height", placed, raised, "generated and expanded")
    # The beat alone stands for the recording, so that every row keeps its timing.
    one_beat = right.with_signals(right.signals)
    one_beat.times = (right.anchor / right.fs,)
    variants = {
        name: right.with_signals(simulate_variant(one_beat, name).stack()) for name in VARIANTS
    }
    picture("variants", right, variants, "generated and expanded")


if __name__ == "__main__":
    main()
