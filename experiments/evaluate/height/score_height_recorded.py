"""What is said of height in recorded data: the five people, and routine ECGs of each site."""

import csv
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import HeightChange, HeightEstimate, estimate_heights
from bspm_misplace.report import check
from experiments.common.corpus import (
    CHOOSING_FOLD,
    SITE_NAMES,
    TEST_FOLD,
    TRAINING_FOLDS,
    Record,
    beats,
    data_folder,
)
from experiments.common.people import recorded_placements
from experiments.common.tables import Share, read_table, share, write_table

RIGHT_PLACE = "0, 0"
TRUE_RISE, ALONE, AGAINST = "True rise of V1, V2, mm", "Alone", "Against the right placement"


class Routine(NamedTuple):
    """``has_sign`` is None without a P wave, which every bedside sign needs."""

    record: Record
    flagged: bool
    has_sign: bool | None


def described(leads: Mapping[str, HeightEstimate | HeightChange] | None) -> str:
    if leads is None:
        return "not judged"
    flagged = " and ".join(lead for lead, found in leads.items() if found.flagged)
    rises = ", ".join(str(found.rise_mm) for found in leads.values())
    return f"{flagged} flagged: {rises} mm" if flagged else f"passed: {rises} mm"


def people_rows() -> list[dict[str, Any]]:
    """Through `check`, with its defaults."""
    placements = recorded_placements()
    right = {placement.person: placement.ecg for placement in placements if placement.is_right}
    rows = []
    for placement in placements:
        alone = check(placement.ecg)
        paired = None if placement.is_right else check(placement.ecg, right[placement.person])
        swaps = {swap.fault for report in (alone, paired) if report for swap in report.swaps}
        estimates = (alone.height or {}).values()
        rows.append(
            {
                "Person": placement.person,
                TRUE_RISE: ", ".join(map(str, placement.rise_mm.values())),
                ALONE: described(alone.height),
                "probability_high": ", ".join(f"{one.probability_high:.2f}" for one in estimates),
                AGAINST: described(paired.height_change) if paired else "",
                "Swap named": ", ".join(sorted(swaps)) or "none",
            }
        )
    return rows


def people_summary() -> list[dict[str, str]]:
    """The counts of `results/height/height_people.csv`."""
    rows = read_table("height/height_people")
    right = [row for row in rows if row[TRUE_RISE] == RIGHT_PLACE]
    raised = [row for row in rows if row[TRUE_RISE] != RIGHT_PLACE]
    return [
        {
            "Recorded placements": name,
            "Flagged": f"{sum('flagged' in row[column] for row in group)} of {len(group)}",
        }
        for name, group, column in (
            ("Right, alone", right, ALONE),
            ("Raised, alone", raised, ALONE),
            ("Raised, against the right placement", raised, AGAINST),
        )
    ]


def flattery() -> list[dict[str, Any]]:
    """From the neighbour test, for a simulator that has never seen the site."""
    rows = read_table("simulator/neighbour_summary")
    (row,) = (one for one in rows if one["Trained on"] == "the torso alone")
    return [
        {
            "Neighbour test": "sensitivity at 95 % specificity",
            "Against recorded right leads": row["On simulated, against recorded right leads"],
            "Like for like": row["On simulated"],
            "True, on recorded moves": row["On recorded"],
        }
    ]


def routine_answers(site: str) -> list[Routine]:
    """Of the ECGs whose height can be judged."""
    found = beats(site)
    estimates = estimate_heights(beat for _, beat in found)
    return [
        Routine(
            record,
            any(lead.flagged for lead in estimate.values()),
            bool(bedside_signs(beat)) if beat.waves.has_p else None,
        )
        for (record, beat), estimate in zip(found, estimates, strict=True)
        if isinstance(estimate, dict)
    ]


def ptbxl_groups() -> dict[str, list[Routine]]:
    """Folds 9 and 10 hold only reports that a person validated, and so other machines and wards."""
    with (data_folder() / "ptbxl" / "ptbxl_database.csv").open(encoding="utf-8") as table:
        rows = csv.DictReader(table)
        validated = {row["ecg_id"] for row in rows if row["validated_by_human"] == "True"}
    answers = routine_answers("ptbxl")
    training = [one for one in answers if one.record.fold in TRAINING_FOLDS]
    return {
        "PTB-XL folds 1-8 (training)": training,
        "PTB-XL folds 1-8, validated": [one for one in training if one.record.id in validated],
        "PTB-XL fold 9 (sets the threshold)": [
            one for one in answers if one.record.fold == CHOOSING_FOLD
        ],
        "PTB-XL fold 10": [one for one in answers if one.record.fold == TEST_FOLD],
    }


def flagged_share(group: Sequence[Routine]) -> Share:
    return share([one.flagged for one in group], [one.record.patient for one in group])


def site_row(name: str, group: Sequence[Routine]) -> dict[str, Any]:
    without_p = [one.flagged for one in group if one.has_sign is None]
    row = {
        "Recorded ECGs": name,
        "Judged": len(group),
        "Flagged": flagged_share(group),
        "Flagged, of those without a P wave": f"{sum(without_p)} of {len(without_p)}",
    }
    for column, flagged in (("Bedside sign, if flagged", True), ("Bedside sign, if not", False)):
        part = [one for one in group if one.flagged == flagged and one.has_sign is not None]
        has_sign = [bool(one.has_sign) for one in part]
        row[column] = share(has_sign, [one.record.patient for one in part])
    return row


def main() -> None:
    write_table("height/height_people", people_rows())
    groups = ptbxl_groups()
    groups |= {name: routine_answers(site) for site, name in SITE_NAMES.items() if site != "ptbxl"}
    write_table("height/height_sites", [site_row(*named) for named in groups.items()])


if __name__ == "__main__":
    main()
