"""The tables that the manual shows, picked from `results/published/comparison.csv`."""

from typing import Any

from bspm_misplace.core.faults import COMMON_FAULTS
from experiments.common.tables import read_table

Row = dict[str, Any]
METHODS = ("ours", "ours-serial", "de-bie", "kors", "heden", "ohlsson", "abdollah", "gregg")


def at_equal_alarms() -> list[Row]:
    table = {name: {"Fault": name} for name in (*COMMON_FAULTS, "Alarms", "PPV")}
    for method in METHODS:
        for row in _rows(site="PTB-XL", point="equal", method=method):
            shares = {row["fault"]: row["identified"]}
            if row["fault"] == "all":
                shares = {"Alarms": row["alarms"], "PPV": row["ppv"]}
            for name, share in shares.items():
                table[name][method] = f"{100 * share.value:.1f}"
    columns = ("Fault", *METHODS)
    return [{column: row.get(column, "") for column in columns} for row in table.values()]


def at_the_papers_points() -> list[Row]:
    return [
        {
            "Method": row["method"],
            "Fault": row["fault"],
            "Sensitivity": row["sensitivity"],
            "Specificity": row["specificity"],
            "PPV": row["ppv"],
            "Paper (quoted)": f"{row['paper sensitivity']} / {row['paper specificity']}",
        }
        for row in _rows(site="PTB-XL", point="paper")
        if row["fault"] != "all"
    ]


def alarms_at_the_papers_points() -> list[Row]:
    return [
        {
            "Method": row["method"],
            "ECGs judged": row["judged"],
            "Unaltered ECGs with an alarm": row["alarms"],
            "Paper (quoted)": row["paper alarms"],
        }
        for row in _rows(site="PTB-XL", point="paper", fault="all")
    ]


def at_each_site() -> list[Row]:
    return [
        {"Method": method, "Site": row["site"], "ECGs": row["ecgs"], "Alarms": row["alarms"]}
        | {"Sensitivity": row["identified"], "PPV": row["ppv"]}
        for method in METHODS
        for row in _rows(point="report", fault="all", method=method)
    ]


def _rows(**wanted: str) -> list[Row]:
    return [row for row in read_table("published/comparison") if wanted.items() <= row.items()]
