"""The README's headline figures, picked from the other tables of `results/`."""

import csv

from experiments.common.tables import RESULTS

SWAPPED, EXPANDED = "recorded ECGs, simulated swaps", "expanded ECGs"


def percent(table: str, column: str, *cells: str) -> str:
    """A share from the first row of a table that holds all of ``cells``."""
    with (RESULTS / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        row = next(row for row in csv.DictReader(file) if set(cells) <= set(row.values()))
    return f"{100 * float(row[column]):.1f}"


def headline_rows() -> list[dict[str, str]]:
    def swaps(*names: str, site: str = "PTB-XL fold 10") -> list[str]:
        return [percent("swaps/swaps", site, name) for name in names]

    def by_site(name: str) -> list[str]:
        return [swaps(name, site=site)[0] for site in ("PTB-XL fold 10", "Chapman", "SaMi-Trop")]

    def study(column: str) -> list[str]:
        return [
            percent("study/study_best", column, "nested", v, "3rd, 49 mm") for v in ("V1", "V2")
        ]

    sites = "PTB-XL fold 10 / Chapman / SaMi-Trop"
    together = "paper+relations+shapes"
    lines = [
        (f"Unaltered ECGs with a swap alarm: {sites}", by_site("Alarms"), "recorded ECGs"),
        ("RA-LA named, at the same sites", by_site("RA-LA"), SWAPPED),
        ("LA-LL named", by_site("LA-LL"), SWAPPED),
        ("Neighbouring chest wires named", by_site("Chest neighbours"), SWAPPED),
        (
            "LA-LL named in PTB-XL with a previous ECG",
            [percent("swaps/serial", "With the previous ECG, %", "LA-LL is named")],
            SWAPPED,
        ),
        (
            "The report's accuracy for V1 and V2 at the 3rd / 2nd space",
            [percent("height/height_accuracy", f"{n} space", "as trained") for n in ("3rd", "2nd")],
            EXPANDED,
        ),
        (
            "The study's accuracy at the 3rd space with the paper's features: V1 / V2",
            study("PTB-XL 100 Hz (expanded)"),
            EXPANDED,
        ),
        (
            "The same with our two sets added",
            [percent("study/feature_sets", "accuracy", v, "3", together) for v in ("V1", "V2")],
            EXPANDED,
        ),
    ]
    return [{"Measure": name, "%": " / ".join(got), "Data": data} for name, got, data in lines]
