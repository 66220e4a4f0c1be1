"""The README's headline figures, picked from the tables of `results/`. All are for the defaults."""

from typing import Any

from experiments.common.tables import Share, read_table
from experiments.evaluate.height.score_height_recorded import people_summary

SITES = ("PTB-XL fold 10", "Chapman", "SaMi-Trop", "LUDB")
SPACES = ("1st, 143 mm", "2nd, 95 mm", "3rd, 49 mm")


def percent(table: str, column: str, *cells: str) -> str:
    """A cell of the first row that holds all of ``cells``; a share without its interval."""
    row = next(row for row in read_table(table) if set(cells) <= set(row.values()))
    cell = row[column]
    return f"{100 * cell.value:.1f}" if isinstance(cell, Share) else cell


def study() -> list[dict[str, str]]:
    def line(title: str, protocol: str, column: str) -> dict[str, str]:
        return {"Best accuracy for V1 / V2, %": title} | {
            space.replace(",", " space,"): " / ".join(
                percent("study/study_best", column, protocol, lead, space) for lead in ("V1", "V2")
            )
            for space in SPACES
        }

    generated, expanded = "Built-in (generated)", "PTB-XL 100 Hz (expanded)"
    return [
        line("`make run`: generated subjects, nested folds", "nested", generated),
        line("The same run, the paper's single hold-out", "paper", generated),
        line("Expanded PTB-XL patients at 100 Hz, nested folds", "nested", expanded),
        line("Rjoob 2019, recorded maps (quoted)", "paper", "Rjoob 2019 (recorded)"),
    ]


def swaps() -> list[dict[str, Any]]:
    def found(title: str, row: str) -> tuple[str, list[str]]:
        return title, [percent("swaps/swaps", site, row) for site in SITES]

    def of_each_site(title: str, table: str, column: str) -> tuple[str, list[str]]:
        return title, [percent(table, column, site) for site in SITES]

    def verdict(title: str, column: str) -> tuple[str, list[str]]:
        return of_each_site(f"Routine ECGs: {title}", "report/verdicts", f"{column}, %")

    lines = [
        found("Sensitivity: RA-LA", "RA-LA"),
        found("Sensitivity: LA-LL", "LA-LL"),
        found("Sensitivity: neighbouring chest wires", "Chest neighbours"),
        found("Sensitivity: a random chest order", "A random chest order"),
        verdict("`likely`, a swap alarm", "`likely`"),
        verdict("`possible`, a weak swap alarm", "`possible`: a swap"),
        verdict("`possible`, a height flag alone", "`possible`: height alone"),
        *(verdict(name, name) for name in ("`incomplete`", "`clear`", "`unusable`")),
        *(
            of_each_site(
                f"Swap alarms that are true, at least, if 1 ECG in {every} is swapped",
                "report/true_alarms",
                f"1 ECG in {every} swapped: all",
            )
            for every in (55, 250)
        ),
    ]
    title = "Recorded ECGs, simulated swaps, %"
    return [{title: name} | dict(zip(SITES, cells, strict=True)) for name, cells in lines]


def height_and_previous() -> list[dict[str, str]]:
    def height(column: str) -> str:
        return percent("height/height_accuracy", column, "the report's defaults")

    def change(column: str) -> str:
        return percent("height/change_conditions", column, "as recorded")

    def serial(row: str) -> str:
        alone, both = (
            percent("swaps/serial", column, row)
            for column in ("Alone, %", "With the previous ECG, %")
        )
        return f"{both} (alone {alone})"

    people = people_summary()
    lines = [
        (
            "V1 and V2 49 mm too high (expanded), %",
            height("Sensitivity, 49 mm"),
            f"{100 - float(height('Specificity')):.1f}",
        ),
        (
            "That rise since a previous ECG (expanded), %",
            change("49 mm rises flagged, %"),
            change("Unmoved pairs flagged, %"),
        ),
        ("V1 and V2 too high in five recorded people", people[1]["Flagged"], people[0]["Flagged"]),
        (
            "LA-LL with a previous ECG (simulated), %",
            serial("LA-LL is named"),
            serial("Unaltered: any alarm"),
        ),
    ]
    return [
        dict(zip(("Fault", "Found", "Flagged when right"), line, strict=True)) for line in lines
    ]
