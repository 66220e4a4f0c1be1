"""Real ECGs cut as printouts and judged by `check`, beside the whole ECGs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import bspm_misplace as bm
from bspm_misplace.beats import Beat, find_beats
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, PLACEMENTS
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from bspm_misplace.report import Report
from bspm_misplace.report.checking import Checker
from bspm_misplace.torso.expansion import placement_mixes
from experiments.common import corpus
from experiments.common.printouts import LAYOUTS, cut
from experiments.common.tables import share, write_table

WHOLE = "whole"
NAMES = {WHOLE: "whole", "3x4+strip": "3×4 with a strip", "3x4": "3×4", "6x2": "6×2"}
SWAPS = ("RA-LA", "LA-LL", "Chest neighbours")
RAISED = "raised"
RAISED_EVERY = 6  # One ECG in so many also has V1 and V2 raised.

Reports = dict[tuple[str, str], Report]  # Of one ECG, by its layout and what was done to it.


def versions(ecg: ECG, beat: Beat, number: int, swaps: Sequence[str]) -> dict[str, ECG]:
    """The pairs of chest neighbours take turns."""
    neighbours = CHEST_NEIGHBOURS[number % len(CHEST_NEIGHBOURS)]
    found = {"unaltered": ecg}
    for swap in swaps:
        found[swap] = bm.apply_fault(ecg, neighbours if swap == SWAPS[2] else swap)
    if number % RAISED_EVERY == 0 and all(map(ecg.has_lead, INDEPENDENT_LEADS)):
        found[RAISED] = raised(ecg, beat, np.random.default_rng(number))
    return found


def raised(ecg: ECG, beat: Beat, rng: np.random.Generator) -> ECG:
    """V1 and V2 at the 3rd space, by the torso model: its atria during P, else its ventricles."""
    place = PLACEMENTS[3]
    atria, ventricles = placement_mixes(place.v1, place.v2, rng) @ ecg.stack()
    onsets = find_beats(ecg) / ecg.fs + (beat.waves.qrs_on - beat.anchor) / beat.fs
    from_onsets = np.arange(ecg.n_samples) / ecg.fs - onsets[:, None]
    is_atrial = np.interp(from_onsets, [-0.28, -0.24, -0.03, 0], [0, 1, 1, 0]).max(0, initial=0)
    return ECG(ventricles + is_atrial * (atria - ventricles), ecg.fs, INDEPENDENT_LEADS)


def without_padding(ecg: ECG) -> ECG:
    """SaMi-Trop's shorter recordings are padded, which no printout would give a column."""
    present = np.flatnonzero(~np.isnan(ecg.signals).all(axis=0))
    return ecg.with_signals(ecg.signals[:, present[0] : present[-1] + 1])


def outcomes(site: str, fold: int, swaps_each: int) -> list[tuple[str, dict[Any, Any]]]:
    """Each ECG's patient, and what `check` says of each of its versions in each layout.

    An ECG gets ``swaps_each`` of the three kinds of swap, in turn.
    """
    checker, found = Checker(), []
    for number, (record, beat) in enumerate(corpus.beats(site, [fold] if fold else None)):
        ecg = without_padding(bm.read_ecg(record.path))
        swaps = [SWAPS[(number + step) % len(SWAPS)] for step in range(swaps_each)]
        inputs = {
            (layout, name): version if layout == WHOLE else cut(version, layout)
            for name, version in versions(ecg, beat, number, swaps).items()
            for layout in NAMES
            if layout != WHOLE or name not in SWAPS
        }
        neighbours = CHEST_NEIGHBOURS[number % len(CHEST_NEIGHBOURS)]
        reports = zip(inputs, checker.many(list(inputs.values())), strict=True)
        found.append((record.patient, {k: _outcome(r, k[1], neighbours) for k, r in reports}))
    return found


def _outcome(report: Report, version: str, neighbours: str) -> dict[str, bool | None]:
    faults = [swap.fault for swap in report.swaps]
    return {
        "alarm": bool(faults),
        "right": (neighbours if version == SWAPS[2] else version) in faults,
        "unusable": report.status == "unusable",
        "high": bool(report.high_leads) if report.height else None,
    }


def _share(found: list[tuple[str, dict[Any, Any]]], layout: str, version: str, key: str) -> Any:
    known = [(p, o[layout, version][key]) for p, o in found if (layout, version) in o]
    if not known:
        return ""
    patients, hits = zip(
        *((patient, hit) for patient, hit in known if hit is not None), strict=True
    )
    return share(hits, patients)


def swap_rows(site: str, found: list[tuple[str, dict[Any, Any]]]) -> list[dict[str, Any]]:
    whole = _share(found, WHOLE, "unaltered", "alarm").value
    rows = []
    for layout, name in NAMES.items():
        alarms = _share(found, layout, "unaltered", "alarm")
        rows.append(
            {
                "Recorded ECGs, simulated swaps": site,
                "Layout": name,
                "Alarms, %": alarms,
                "Points above whole": ""
                if layout == WHOLE
                else round(100 * (alarms.value - whole), 1),
                **{f"{swap}, %": _share(found, layout, swap, "right") for swap in SWAPS},
                "Unusable, %": round(100 * _share(found, layout, "unaltered", "unusable").value, 1),
            }
        )
    return rows


def height_rows(site: str, found: list[tuple[str, dict[Any, Any]]]) -> list[dict[str, Any]]:
    rows = []
    for layout, name in NAMES.items():
        row = {
            "ECGs": site,
            "Layout": name,
            "Flagged as recorded, %": _share(found, layout, "unaltered", "high"),
            "Flagged when raised 49 mm (expanded), %": _share(found, layout, RAISED, "high"),
        }
        if layout != WHOLE:
            pairs = [[o[which, "unaltered"]["high"] for which in (WHOLE, layout)] for _, o in found]
            row |= agreement(*np.array([pair for pair in pairs if None not in pair]).T)
        rows.append(row)
    return rows


def agreement(whole: np.ndarray, part: np.ndarray) -> dict[str, float]:
    """Between the flags of whole ECGs and of the same ECGs cut."""
    same = np.mean(whole == part)
    by_chance = whole.mean() * part.mean() + (1 - whole.mean()) * (1 - part.mean())
    return {
        "Same answer as whole, %": round(100 * same, 1),
        "Flags that the whole ECG has too, %": round(100 * whole[part].mean()),
        "Cohen's kappa": round((same - by_chance) / (1 - by_chance), 2),
    }


def main() -> None:
    assert tuple(NAMES)[1:] == LAYOUTS
    swaps, heights = [], []
    for site, name in corpus.SITE_NAMES.items():
        if site == "ptbxl":
            name, found = f"{name} fold 10", outcomes(site, corpus.TEST_FOLD, swaps_each=1)
        else:
            found = outcomes(site, 0, swaps_each=len(SWAPS))
        swaps += swap_rows(name, found)
        heights += height_rows(name, found)
    write_table("printouts/cut_ecgs", swaps)
    write_table("printouts/height_agreement", heights)


if __name__ == "__main__":
    main()
