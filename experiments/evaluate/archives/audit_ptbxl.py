"""Look for real swaps in PTB-XL. A training record is judged by the network that never saw it.

The list is model-labelled. Each ECG is judged alone, so that another ECG of the patient is a second
witness: it supports a swap if undoing the swap brings the two beats closer.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import bspm_misplace as bm
from bspm_misplace.core.faults import FAULTS, LIMB_FAULTS
from bspm_misplace.detectors.swaps import HEDEN_COUNTS, HEDEN_TOTAL, serial
from experiments.common import corpus
from experiments.common.tables import share, write_csv, write_table

LABEL = {"data": "recorded", "label": "model-labelled"}
LIKELY = 0.5


def checker(fold: int) -> bm.Checker:
    unseen = [member for member, folds in enumerate(corpus.HELD_OUT) if fold in folds]
    return bm.Checker(member=unseen[0] if unseen else None)


def named(record: corpus.Record) -> dict[str, float]:
    report = checker(record.fold)(bm.read_ecg(record.path))
    return {swap.fault: swap.probability for swap in report.swaps}


def supported(beat: bm.Beat, others: list[bm.Beat]) -> np.ndarray:
    """For each fault: whether the patient's other beats, given it, come closer to this one."""
    apart = np.mean([serial.distances(*serial.aligned_views(beat, o))[0] for o in others], axis=0)
    limbs, chest = apart[:, :2].mean(axis=(1, 2)), apart[:, 2:].mean(axis=(1, 2))
    return np.where(np.isin(FAULTS, LIMB_FAULTS), limbs[1:] < limbs[0], chest[1:] < chest[0])


def support_by_record() -> dict[str, np.ndarray]:
    by_patient: defaultdict[str, dict[str, bm.Beat]] = defaultdict(dict)
    for record, beat in corpus.beats("ptbxl"):
        by_patient[record.patient][record.id] = beat
    return {
        id_: supported(beat, [other for key, other in beats.items() if key != id_])
        for beats in by_patient.values()
        if len(beats) > 1
        for id_, beat in beats.items()
    }


def rate_rows(suspects: list[dict[str, Any]], total: int) -> list[dict[str, Any]]:
    groups = {fault: [fault] for fault in HEDEN_COUNTS}
    groups |= {"others": [f for f in FAULTS if f not in HEDEN_COUNTS], "all": list(FAULTS)}
    heden = HEDEN_COUNTS | {"others": 14, "all": sum(HEDEN_COUNTS.values()) + 14}
    rows = []
    for name, faults in groups.items():
        found = [row for row in suspects if row["fault"] in faults]
        answers = [row["supported_by_another_ecg"] for row in found]
        rows.append(
            {
                "Swap": name,
                "Suspects": len(found),
                "Likelier than not": sum(row["probability"] > LIKELY for row in found),
                "Estimated rate, %": f"{100 * sum(r['probability'] for r in found) / total:.3f}",
                "Hedén 1996, %": f"{100 * heden[name] / HEDEN_TOTAL:.3f}",
                "Supported": f"{answers.count('yes')} of {len(found) - answers.count('')}",
                "Data": "recorded, model-labelled",
            }
        )
    return rows


def support_rows(
    suspects: list[dict[str, Any]], support: dict[str, np.ndarray]
) -> list[dict[str, Any]]:
    """The last row asks the same of ECGs with no alarm, for the same mix of faults."""
    asked = [row for row in suspects if row["supported_by_another_ecg"]]
    outcomes: dict[str, Any] = {
        f"Suspects with a probability {word} {LIKELY}": [
            row["supported_by_another_ecg"] == "yes"
            for row in asked
            if (row["probability"] > LIKELY) == is_likely
        ]
        for word, is_likely in (("over", True), ("up to", False))
    }
    mix = [FAULTS.index(row["fault"]) for row in asked]
    flagged = {str(row["ecg_id"]) for row in suspects}
    outcomes["No alarm"] = [said[mix].mean() for id_, said in support.items() if id_ not in flagged]
    return [
        {"With another ECG of the patient": name, "ECGs": len(hits), "Supported, %": share(hits)}
        | {"Data": "recorded, model-labelled"}
        for name, hits in outcomes.items()
    ]


def main() -> None:
    records, support = corpus.records("ptbxl"), support_by_record()
    results = Parallel(-1)(delayed(named)(record) for record in records)
    suspects = [
        {
            "ecg_id": int(record.id),
            "fold": record.fold,
            "fault": fault,
            "probability": round(probability, 4),
            "supported_by_another_ecg": (
                ("no", "yes")[int(support[record.id][FAULTS.index(fault)])]
                if record.id in support
                else ""
            ),
            **LABEL,
        }
        for record, swaps in zip(records, results, strict=True)
        for fault, probability in swaps.items()
    ]
    write_csv("archives/ptbxl_audit", sorted(suspects, key=lambda row: -row["probability"]))
    write_table("archives/ptbxl_audit_rates", rate_rows(suspects, len(records)))
    write_table("archives/ptbxl_audit_support", support_rows(suspects, support))


if __name__ == "__main__":
    main()
