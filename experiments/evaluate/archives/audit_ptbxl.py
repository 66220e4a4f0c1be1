"""Look for real swaps in PTB-XL. A training record is judged by the networks that never saw it.

The list is model-labelled. Each ECG is judged alone, so that another ECG of the patient is a second
witness: it supports a swap if, given that swap, it comes closer to the suspect.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core.faults import COMMON_FAULTS, fault_matrix, kind_of
from bspm_misplace.detectors.swaps import HEDEN_COUNTS, HEDEN_TOTAL, serial
from bspm_misplace.report.result import LIKELY
from experiments.common import corpus
from experiments.common.tables import share, write_csv, write_table

LABEL = {"data": "recorded", "label": "model-labelled"}
HEDEN_OTHERS = 14
AT_ONCE = 64

Witnesses = dict[str, tuple[bm.Beat, list[bm.Beat]]]  # A record's beat, and its patient's others.


def alarms() -> Iterator[tuple[corpus.Record, str, float]]:
    for fold in (*corpus.TRAINING_FOLDS, corpus.CHOOSING_FOLD, corpus.TEST_FOLD):
        checker = bm.Checker(member=corpus.member_without(fold))
        in_fold = corpus.records("ptbxl", [fold])
        for first in range(0, len(in_fold), AT_ONCE):
            records = in_fold[first : first + AT_ONCE]
            reports = checker.many(bm.read_ecg(record.path) for record in records)
            for record, report in zip(records, reports, strict=True):
                yield from ((record, swap.fault, swap.probability) for swap in report.swaps)


def witnesses() -> Witnesses:
    by_patient: defaultdict[str, dict[str, bm.Beat]] = defaultdict(dict)
    for record, beat in corpus.beats("ptbxl"):
        by_patient[record.patient][record.id] = beat
    return {
        id_: (beat, [other for key, other in beats.items() if key != id_])
        for beats in by_patient.values()
        if len(beats) > 1
        for id_, beat in beats.items()
    }


def is_supported(fault: str, beat: bm.Beat, others: Sequence[bm.Beat]) -> bool:
    wirings = np.array([np.eye(8), fault_matrix(fault)], np.float32)
    views = (serial.aligned_views(beat, other) for other in others)
    likeness = [serial.likeness(serial.distances(view, wirings @ other)) for view, other in views]
    as_recorded, with_fault = np.sum(likeness, axis=0)
    return bool(with_fault > as_recorded)


def group_of(fault: str) -> str:
    if fault in HEDEN_COUNTS:
        return fault
    if fault in COMMON_FAULTS:
        return "Other limb swaps, two apart, reversed"
    return "Same-colour wires" if kind_of(fault) == "colour" else "Other chest orders"


def rate_rows(suspects: list[dict[str, Any]], total: int) -> list[dict[str, Any]]:
    groups: dict[str, list] = {group_of(fault): [] for fault in (*HEDEN_COUNTS, *bm.FAULTS)}
    groups["All"] = suspects
    for row in suspects:
        groups[group_of(row["fault"])].append(row)
    heden = HEDEN_COUNTS | {"All": sum(HEDEN_COUNTS.values()) + HEDEN_OTHERS}
    rows = []
    for name, found in groups.items():
        answers = [row["supported_by_another_ecg"] for row in found]
        quoted = f"{100 * heden[name] / HEDEN_TOTAL:.3f}" if name in heden else ""
        rows.append(
            {
                "Swap (model-labelled)": name,
                "Suspects": len(found),
                "Probability at least 0.5": sum(row["probability"] >= LIKELY for row in found),
                "Estimated rate, %": f"{100 * sum(r['probability'] for r in found) / total:.3f}",
                "Hedén 1996 (quoted), %": quoted,
                "Supported": f"{answers.count('yes')} of {len(found) - answers.count('')}",
            }
        )
    return rows


def support_rows(suspects: list[dict[str, Any]], known: Witnesses) -> list[dict[str, Any]]:
    """The last row asks the same of ECGs with no alarm, for the same mix of faults."""
    asked = [row for row in suspects if row["supported_by_another_ecg"]]
    outcomes = {
        f"Suspects with a probability {words} {LIKELY}": [
            row["supported_by_another_ecg"] == "yes"
            for row in asked
            if (row["probability"] >= LIKELY) == is_likely
        ]
        for words, is_likely in (("of at least", True), ("under", False))
    }
    flagged = {str(row["ecg_id"]) for row in suspects}
    quiet = [beats for id_, beats in known.items() if id_ not in flagged][::3]
    outcomes["No alarm (every third ECG)"] = [
        is_supported(asked[n % len(asked)]["fault"], *beats) for n, beats in enumerate(quiet)
    ]
    return [
        {"With another ECG of the patient": name, "ECGs": len(hits), "Supported, %": share(hits)}
        for name, hits in outcomes.items()
    ]


def main() -> None:
    known = witnesses()
    suspects: list[dict[str, Any]] = []
    for record, fault, probability in alarms():
        support = ""
        if record.id in known:
            support = "yes" if is_supported(fault, *known[record.id]) else "no"
        found = {"fault": fault, "probability": round(probability, 4)}
        found["supported_by_another_ecg"] = support
        suspects.append({"ecg_id": int(record.id), "fold": record.fold, **found, **LABEL})
    write_csv("archives/ptbxl_audit", sorted(suspects, key=lambda row: -row["probability"]))
    write_table("archives/ptbxl_audit_rates", rate_rows(suspects, len(corpus.records("ptbxl"))))
    write_table("archives/ptbxl_audit_support", support_rows(suspects, known))


if __name__ == "__main__":
    main()
