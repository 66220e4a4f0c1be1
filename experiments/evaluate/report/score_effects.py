"""The patterns against the cardiologists' statements, and what each common swap does to them.

Writes `patterns`, `swaps` and `listed` in `results/effects/`. About 4 minutes on one core.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import bspm_misplace as bm
from bspm_misplace.beats.patterns import PATTERNS
from bspm_misplace.core.faults import COMMON_FAULTS, EXACT_FAULTS
from experiments.common import corpus
from experiments.common.corpus import Record
from experiments.common.tables import as_markdown, read_table, share, write_csv
from experiments.evaluate.report.sentences import audit
from experiments.evaluate.report.sites import Site, load_site, options

Row = dict[str, Any]
_INFERIOR = {"IMI", "ILMI", "IPMI", "IPLMI"}
_LATERAL = {"LMI", "ALMI", "ILMI", "IPLMI"}
_ANTERIOR = {"ASMI", "AMI", "ALMI"}
# PTB-XL's statements that are nearest to each pattern. It has none for the other three.
STATEMENTS = {
    "septal-q": ("anteroseptal infarct", {"ASMI"}),
    "inferior-q": ("inferior infarct", _INFERIOR),
    "lateral-q": ("lateral infarct", _LATERAL),
    "poor-r-progression": ("anterior infarct", _ANTERIOR),
    "rsr": ("right bundle branch block, complete or not", {"CRBBB", "IRBBB"}),
    "st-elevation": ("ST elevation or aneurysm", {"STE_", "ANEUR"}),
    "t-inversion": ("inverted T waves", {"INVT"}),
    "left-axis": ("left anterior fascicular block", {"LAFB"}),
    "right-axis": ("left posterior fascicular block or RV hypertrophy", {"LPFB", "RVH"}),
    "p-terminal-force": ("left atrial enlargement", {"LAO/LAE"}),
}
GROUPS = {"normal": {"NORM"}, "LVH": {"LVH"}, "infarct": _INFERIOR | _LATERAL | _ANTERIOR | {"PMI"}}


def present_in(records: list[Record]) -> np.ndarray:
    return _present(bm.read_ecg(record.path) for record in records)


def pattern_rows(records: list[Record], present: np.ndarray) -> Iterator[Row]:
    """``present`` is ECGs × patterns."""
    patients, is_normal = np.array([one.patient for one in records]), _has(records, {"NORM"})
    for name, has in zip(PATTERNS, present.T, strict=True):
        statement, codes = STATEMENTS.get(name, ("none", set()))
        row: Row = {"Pattern": f"`{name}`", "Cardiologists' statement": statement}
        if (stated := _has(records, codes)).any():
            row["ECGs with it"] = int(stated.sum())
            row["Sensitivity, %"] = share(has[stated], patients[stated])
            row["Specificity, %"] = share(~has[~stated], patients[~stated])
        yield row | {"In normal ECGs, %": share(has[is_normal], patients[is_normal])}


def swap_rows(records: list[Record], beats: list[bm.Beat]) -> Iterator[Row]:
    """The share of ECGs in which each swap makes and hides each pattern, by diagnostic group."""
    patients, right = np.array([record.patient for record in records]), _present(beats)
    groups = {"all": np.ones(len(records), bool)} | {g: _has(records, c) for g, c in GROUPS.items()}
    for fault in COMMON_FAULTS:
        wrong = _present([bm.apply_fault(beat, fault) for beat in beats])
        for group, members in groups.items():
            for name, was, now in zip(PATTERNS, right[members].T, wrong[members].T, strict=True):
                yield {
                    "swap": fault,
                    "group": group,
                    "pattern": name,
                    "made": share(now & ~was, patients[members]),
                    "hidden": share(was & ~now, patients[members]),
                }


def listed_row(site: Site, fault: str) -> Row:
    """What `check` lists with its defaults. A swap that it misses has no effect listed."""
    is_named, changes, truths = [], [], []
    for record, report in zip(site.records, site.reports(partial(_swapped, fault)), strict=True):
        is_named.append(fault in [swap.fault for swap in report.swaps])
        changes.append({effect.change for effect in report.effects if effect.cause == fault})
        for kind, sentence, is_true in audit(report):
            truths += [is_true] * kind.startswith("An effect:")
            if not is_true:
                print(f"false, with {fault} in {record.id}: {kind}: {sentence}")
    return {
        "Simulated swap": fault,
        "Named, %": site.share(is_named),
        "An effect is listed, %": site.share(list(map(bool, changes))),
        "A hidden pattern is listed, %": site.share(["hidden" in found for found in changes]),
        "Sentences on effects": len(truths),
        "False": truths.count(False),
    }


def made_and_hidden() -> list[Row]:
    """For the manual: each swap's row of "made / hidden", in per cent of all ECGs."""
    rows: dict[str, Row] = {}
    for found in read_table("effects/swaps"):
        if found["group"] == "all":
            made, hidden = (round(100 * found[column].value) for column in ("made", "hidden"))
            row = rows.setdefault(found["swap"], {"Simulated swap": found["swap"]})
            row[f"`{found['pattern']}`"] = f"{made}/{hidden}" if made or hidden else ""
    return list(rows.values())


def definitions() -> list[Row]:
    """For the manual: the patterns as the package defines them."""
    return [
        {
            "Pattern": f"`{pattern.name}`",
            "Definition": pattern.definition,
            "Seen": pattern.suggests,
            "High V1 and V2 can cause it": "yes" if pattern.mimicked_by_height else "",
            "After": pattern.source,
        }
        for pattern in PATTERNS.values()
    ]


def _swapped(fault: str, ecg: bm.ECG, _: Generator) -> bm.ECG:
    return bm.apply_fault(ecg, fault)


def _has(records: list[Record], codes: set[str]) -> np.ndarray:
    return np.array([not codes.isdisjoint(record.codes) for record in records])


def _present(ecgs: Iterable[bm.ECG]) -> np.ndarray:
    return np.array([[name in found for name in PATTERNS] for found in map(bm.patterns, ecgs)])


def main() -> None:
    chosen = options(__doc__, most=400)
    fold = corpus.CHOOSING_FOLD if chosen.choosing else corpus.TEST_FOLD
    whole = [pair for pair in corpus.beats("ptbxl", [fold]) if len(pair[1].leads) == 8]
    records, beats = [record for record, _ in whole], [beat for _, beat in whole]
    site = load_site("PTB-XL", corpus.records("ptbxl", [fold]), chosen.most)
    tables = {
        "patterns": list(pattern_rows(records, present_in(records))),
        "listed": [listed_row(site, fault) for fault in EXACT_FAULTS],
    }
    print(*map(as_markdown, tables.values()), sep="\n")
    if not chosen.choosing:
        tables["swaps"] = list(swap_rows(records, beats))
        for name, rows in tables.items():
            write_csv(f"effects/{name}", rows)


if __name__ == "__main__":
    main()
