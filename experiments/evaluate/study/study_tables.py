"""The study with the paper's features on three real cohorts and the generated one."""

from typing import Any

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output.wording import percent, rows_of
from bspm_misplace.study.reproduce import reproduce
from experiments.common.corpus import data_folder
from experiments.common.tables import Share, write_csv, write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz, ptbxl_500_hz

TITLES = {
    "ptbxl": "PTB-XL 100 Hz",
    "ptbxl_500": "PTB-XL 500 Hz",
    "chapman": "Chapman",
    "generated": "Built-in",
}


def accuracy(row: TableRow) -> Share:
    return Share(row["accuracy"], row["ci_low"], row["ci_high"])


def place(row: TableRow) -> dict[str, str]:
    return {"lead": row["lead"], "space": f"{ORDINALS[row['ics']]}, {row['rise_mm']} mm"}


def side_by_side(studies: dict[str, Study]) -> list[dict[str, Any]]:
    rows = []
    for same in zip(*(study.best for study in studies.values()), strict=True):
        best = dict(zip(studies, same, strict=True))
        gap = best["generated"]["accuracy"] - best["ptbxl"]["accuracy"]
        rows.append(
            {"protocol": same[0]["protocol"], **place(same[0])}
            | {"Rjoob 2019 (recorded)": percent(same[0]["paper_accuracy"])}
            | {f"{TITLES[name]} ({row['origin']})": accuracy(row) for name, row in best.items()}
            | {"built-in minus PTB-XL 100 Hz": percent(gap, "+")}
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
    studies = {name: reproduce(ecgs=ecgs, out=None) for name, ecgs in cohorts.items()}
    for name, study in studies.items():
        write_csv(f"study/cohorts/{name}", study.accuracy)
    write_table("study/study_cohorts", [counts(TITLES[name], one) for name, one in studies.items()])
    write_table("study/study_best", side_by_side(studies))
    write_table("study/study_groups", by_group(studies["ptbxl"]))


if __name__ == "__main__":
    main()
