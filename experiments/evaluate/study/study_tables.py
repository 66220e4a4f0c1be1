"""The study with the paper's features on three real cohorts and the generated one."""

from typing import Any

from bspm_misplace.beats.patterns import PATTERNS
from bspm_misplace.study.analysis import RULES
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output.wording import gain, percent, rows_of
from bspm_misplace.study.reproduce import reproduce
from experiments.common.corpus import data_folder
from experiments.common.tables import write_csv, write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz, ptbxl_500_hz
from experiments.evaluate.study.common import accuracy, place, share_of

TITLES = {
    "ptbxl": "PTB-XL 100 Hz",
    "ptbxl_500": "PTB-XL 500 Hz",
    "chapman": "Chapman",
    "generated": "Built-in",
}
HIGHEST_SPACE = 1
FEW = 0.03


def side_by_side(studies: dict[str, Study]) -> list[dict[str, Any]]:
    rows = []
    for same in zip(*(study.best for study in studies.values()), strict=True):
        best = dict(zip(studies, same, strict=True))
        rows.append(
            {"protocol": same[0]["protocol"], **place(same[0])}
            | {"Rjoob 2019 (recorded)": percent(same[0]["paper_accuracy"])}
            | {f"{TITLES[name]} ({row['origin']})": accuracy(row) for name, row in best.items()}
        )
    return rows


def by_group(study: Study) -> list[dict[str, Any]]:
    rows = []
    for best in rows_of(study.best, protocol="nested"):
        groups = rows_of(study.groups, protocol="nested", lead=best["lead"], ics=best["ics"])
        area = f"{best['auc']:.3f} ({best['auc_low']:.3f}–{best['auc_high']:.3f})"
        rows.append(
            place(best)
            | {"origin": study.origin}
            | {key: percent(best[key]) for key in ("sensitivity", "specificity")}
            | {"AUC": area}
            | {f"accuracy, {row['group']}": accuracy(row) for row in groups}
        )
    return rows


def against_rules(study: Study) -> list[dict[str, Any]]:
    """The rules read both leads, and are set against the classifier of V2."""
    return [
        {
            "space": place(row)["space"],
            "rule": RULES[row["rule"]],
            **{key: share_of(row, key) for key in ("sensitivity", "specificity")},
            "accuracy, less the classifier's": gain(row),
        }
        for row in rows_of(study.rules, protocol="nested", lead="V2")
        if row["ics"] != HIGHEST_SPACE
    ]


def learning(study: Study) -> list[dict[str, Any]]:
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for row in study.learning:
        line = rows.setdefault((row["lead"], row["move"]), place(row))
        line[f"{row['n_patients']} patients"] = percent(row["accuracy"])
    return list(rows.values())


def patterns_made(study: Study) -> list[dict[str, Any]]:
    """In normal patients, those patterns that any rise makes in more than a few."""
    rows = []
    for pattern in PATTERNS:
        by_move = rows_of(study.effects, group="normal", pattern=pattern)[::-1]
        if max(row["made"] for row in by_move) >= FEW:
            rises = [study.rise_mm("V1", row["move"]) for row in by_move]
            rows.append(
                {"pattern": f"`{pattern}`", "at the right place": percent(by_move[0]["present"])}
                | {
                    f"made by {rise} mm": share_of(row, "made")
                    for rise, row in zip(rises, by_move, strict=True)
                }
            )
    return rows


def counts(title: str, study: Study) -> dict[str, Any]:
    table = study.features
    pr_intervals = table.pairs("V1", 1)[:, 0, table.names.index("pr_interval")]
    return {
        "cohort": title,
        "origin": study.origin,
        "subjects": len(table.subjects),
        "patients": table.n_patients,
        "no P wave found": int((pr_intervals == 0).sum()),
        "skipped": sum(not one["foreign"] for one in study.record["skipped"]),
    }


def main() -> None:
    cohorts: dict[str, Any] = {
        "ptbxl": ptbxl_100_hz(),
        "ptbxl_500": ptbxl_500_hz(),
        "chapman": data_folder() / "chapman",
        "generated": None,
    }
    studies = {
        name: reproduce(ecgs=ecgs, learning_curve=name == "ptbxl", out=None)
        for name, ecgs in cohorts.items()
    }
    for name, study in studies.items():
        write_csv(f"study/cohorts/{name}", study.accuracy)
    write_table("study/study_cohorts", [counts(TITLES[name], one) for name, one in studies.items()])
    write_table("study/study_best", side_by_side(studies))
    write_table("study/study_groups", by_group(studies["ptbxl"]))
    write_table("study/study_rules", against_rules(studies["ptbxl"]))
    write_table("study/study_learning", learning(studies["ptbxl"]))
    write_table("study/study_effects", patterns_made(studies["ptbxl"]))


if __name__ == "__main__":
    main()
