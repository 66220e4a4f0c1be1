"""The study with the paper's features on three real cohorts and the generated one."""

from typing import Any

from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.study.folder import Row, Study
from bspm_misplace.study.output.text import percent, table_2
from bspm_misplace.study.reproduce import reproduce
from bspm_misplace.study.settings import ORDINALS
from experiments.common.corpus import data_folder
from experiments.common.tables import RESULTS, Share, write_csv, write_table

TITLES = {
    "ptbxl": "PTB-XL 100 Hz",
    "ptbxl_500": "PTB-XL 500 Hz",
    "chapman": "Chapman",
    "generated": "Built-in",
}


def accuracy(row: Row) -> Share:
    return Share(row["accuracy"], row["ci_low"], row["ci_high"])


def place(row: Row) -> dict[str, str]:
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


def main() -> None:
    folder = data_folder()
    cohorts: dict[str, Any] = {
        "ptbxl": folder / "ptbxl",
        "ptbxl_500": folder / "ptbxl" / "records500",
        "chapman": folder / "chapman",
        "generated": None,
    }
    studies = {name: reproduce(ecgs=ecgs, out=None) for name, ecgs in cohorts.items()}
    counts = []
    for name, study in studies.items():
        write_csv(f"study/study_{name}", study.accuracy)
        write_text(RESULTS / f"study/study_{name}.md", table_2(study))
        without_p = study.features.pairs("V1", 1)[:, 0, study.features.names.index("pr_interval")]
        counts.append(
            {
                "cohort": TITLES[name],
                "origin": study.origin,
                "subjects": study.record["n_subjects"],
                "no P wave found": int((without_p == 0).sum()),
                "skipped": sum(not one["foreign"] for one in study.record["skipped"]),
            }
        )
    write_table("study/study_cohorts", counts)
    write_table("study/study_best", side_by_side(studies))


if __name__ == "__main__":
    main()
