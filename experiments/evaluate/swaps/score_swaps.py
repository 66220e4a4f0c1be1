"""Swaps put into real ECGs by algebra and judged by `check`, on fold 10 and the other sites."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_FAULTS, CHEST_NEIGHBOURS, FAULTS, LIMB_FAULTS
from bspm_misplace.detectors.swaps import PREVALENCE
from experiments.common import corpus
from experiments.common.tables import Share, share, write_table

DATA = "recorded ECGs, simulated swaps"
BOTH = "a limb and a chest swap, both named"
SUBGROUPS = {
    "Paced": {"PACE"},
    "Atrial fibrillation": {"AFIB"},
    "Complete bundle branch block": {"CLBBB", "CRBBB"},
}
# Detector, data, alarms, RA-LA, RA-LL, LA-LL, chest neighbours; as published or as run on fold 10.
PUBLISHED = [
    ("Hedén 1996", "Lund", 0.44, "", "", 57.6, 71.8),
    ("Han 2014", "its own", 0.7, "93.8 (limbs)", "", "", 56.5),
    ("de Bie 2014", "its own", 1.4, "90 (mean of seven)", "", 22, ""),
    ("Huang 2024, its default", "PTB-XL fold 10", 6.3, 99.6, 99.5, 94.6, 98.2),
    ("Huang 2024, threshold raised", "PTB-XL fold 10", 1.0, 98.2, 99.3, 73.2, 68.4),
    ("ECG-LeadCheck 2026, self-reported", "PTB-XL fold 10", 1.1, 99.1, 99.6, 94.0, 93.0),
]
HEADLINE = ("Alarms", "RA-LA", "RA-LL", "LA-LL", "Chest neighbours")

Named = dict[str, dict[str, float]]  # For each version of an ECG, the faults named, by probability.


def named(record: corpus.Record, seed: int) -> Named:
    """A right-leg swap leaves up to 50 µV in its flat lead; a sixth of them leave nothing."""
    rng = np.random.default_rng(seed)
    ecg = bm.read_ecg(record.path)
    versions = {fault: bm.apply_fault(ecg, fault, max(0, rng.uniform(-10, 50))) for fault in FAULTS}
    limb, chest = pair_of(seed)
    versions |= {"unaltered": ecg, BOTH: bm.apply_fault(versions[limb], chest)}
    return {
        name: {swap.fault: swap.probability for swap in bm.check(version).swaps}
        for name, version in versions.items()
    }


def pair_of(seed: int) -> tuple[str, str]:
    return LIMB_FAULTS[seed % 8], CHEST_FAULTS[seed // 8 % 10]


def shares(records: Sequence[corpus.Record], results: list[Named]) -> dict[str, Share]:
    patients = [record.patient for record in records]
    right = {fault: [fault in result[fault] for result in results] for fault in FAULTS}
    outcomes = {
        "Alarms": [bool(result["unaltered"]) for result in results],
        **right,
        "Chest neighbours": np.mean([right[fault] for fault in CHEST_NEIGHBOURS], axis=0),
        BOTH: [set(pair_of(n)) == set(result[BOTH]) for n, result in enumerate(results)],
    }
    return {name: share(hits, patients) for name, hits in outcomes.items()}


def subgroup_rows(records: Sequence[corpus.Record], results: list[Named]) -> list[dict[str, Any]]:
    rows = []
    for name, codes in SUBGROUPS.items():
        chosen = [n for n, record in enumerate(records) if codes.intersection(record.codes)]
        found = shares([records[n] for n in chosen], [results[n] for n in chosen])
        cells = {f"{key}, %": found[key] for key in HEADLINE if key != "RA-LL"}
        rows.append({"PTB-XL fold 10": name, "ECGs": len(chosen), **cells, "Data": DATA})
    return rows


def reliability_rows(results: list[Named]) -> list[dict[str, Any]]:
    """At Hedén's prevalence. PTB-XL's own real swaps count as false, so this is a lower bound."""
    alarms = np.array(
        [
            (probability, fault == version, PREVALENCE.get(version, 1.0))
            for result in results
            for version in (*FAULTS, "unaltered")
            for fault, probability in result[version].items()
        ]
    )
    rows = []
    for low, high in pairwise((0, 0.5, 0.9, 0.99, 1)):
        stated, right, weight = alarms[(alarms[:, 0] > low) & (alarms[:, 0] <= high)].T
        rows.append(
            {
                "Stated probability": f"{low} to {high}",
                "Share of alarms, %": round(100 * weight.sum() / alarms[:, 2].sum(), 1),
                "Mean stated, %": round(100 * np.average(stated, weights=weight), 1),
                "Right, at least, %": round(100 * np.average(right, weights=weight), 1),
                "Data": DATA,
            }
        )
    return rows


def main() -> None:
    by_site = {}
    for site, name in corpus.SITE_NAMES.items():
        records = corpus.records(site, [corpus.TEST_FOLD] if site == "ptbxl" else None)
        results = Parallel(-1)(delayed(named)(record, n) for n, record in enumerate(records))
        by_site[f"{name} fold 10" if site == "ptbxl" else name] = shares(records, results)
        if site == "ptbxl":
            write_table("swaps/swap_subgroups", subgroup_rows(records, results))
            write_table("swaps/swap_reliability", reliability_rows(results))
    rows = [
        {"%": key, **{site: found[key] for site, found in by_site.items()}, "Data": DATA}
        for key in by_site["LUDB"]
    ]
    write_table("swaps/swaps", rows)
    ours = [
        ("bspm_misplace", site, *(round(100 * found[key].value, 1) for key in HEADLINE))
        for site, found in by_site.items()
    ]
    columns = ("Detector", "Recorded ECGs, simulated swaps", *(f"{key}, %" for key in HEADLINE))
    write_table(
        "swaps/swap_headlines", [dict(zip(columns, row, strict=True)) for row in ours + PUBLISHED]
    )


if __name__ == "__main__":
    main()
