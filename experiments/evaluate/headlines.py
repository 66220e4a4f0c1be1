"""The README's headline figures, picked from the tables of `results/`. All are for the defaults."""

from bspm_misplace.core.variants import VARIANTS
from experiments.common.tables import Share, read_table
from experiments.evaluate.height.score_height_recorded import people_summary

ROUTINE = "PTB-XL fold 10"


def cell(table: str, column: str, *cells: str) -> float:
    """A share in per cent, from the first row that holds all of ``cells``."""
    row = next(row for row in read_table(table) if set(cells) <= set(row.values()))
    return 100 * row[column].value if isinstance(row[column], Share) else float(row[column])


def _study() -> tuple[str, ...]:
    def accuracy(column: str, protocol: str = "nested") -> str:
        return " and ".join(
            f"{cell('study/study_best', column, protocol, lead, '3rd, 49 mm'):.0f}"
            for lead in ("V1", "V2")
        )

    flattery = [
        float(row["On simulated"]) - float(row["On recorded"])
        for row in read_table("simulator/neighbour_features")
        if row["Feature set"] == "`paper`"
    ]
    return (
        "[The study](docs/evidence/study.md): V1 and V2 one space too high",
        f"Accuracy {accuracy('PTB-XL 100 Hz (expanded)')} % in 453 patients "
        f"(Rjoob 2019: {accuracy('Rjoob 2019 (recorded)', 'paper')} %)",
        "Chance is 50 %",
        f"Expanded. On recorded moves, such figures were up to {max(flattery):.0f} points too high",
    )


def _swaps() -> tuple[str, ...]:
    def found(row: str) -> str:
        return f"{cell('swaps/swaps', ROUTINE, row):.1f} %"

    columns = ("`likely`, %", "`possible`: a swap, %")
    alarms = sum(cell("report/verdicts", column, ROUTINE) for column in columns)
    return (
        "[Swapped wires](docs/evidence/swaps.md)",
        f"{found('RA-LA')} of arm swaps, {found('Chest neighbours')} of chest neighbours",
        f"{alarms:.1f} %",
        "Recorded, with simulated swaps",
    )


def _height() -> tuple[str, ...]:
    found, passed = (
        cell("height/height_accuracy", column, "the report's defaults")
        for column in ("Sensitivity, 49 mm", "Specificity")
    )
    flattered, real = (
        cell("simulator/neighbour_summary", column, "the torso alone")
        for column in ("On simulated, against recorded right leads", "On recorded")
    )
    right, raised = (row["Flagged"] for row in people_summary()[:2])
    return (
        "[V1 and V2 too high](docs/evidence/height.md)",
        f"{found:.0f} % of rises by 49 mm; {raised} rises in five recorded people",
        f"{100 - passed:.1f} %; {right} in those people",
        f"Expanded. On recorded moves, such a figure was {flattered - real:.0f} points too high",
    )


def _variants() -> tuple[str, ...]:
    found = [cell("variants/sites", ROUTINE, f"Expanded `{name}`: named") for name in VARIANTS]
    return (
        "[Dextrocardia and deliberate placements](docs/evidence/variants.md)",
        f"{min(found):.0f} to {max(found):.0f} %",
        f"{cell('variants/sites', ROUTINE, 'Recorded: any variant is named'):.1f} %",
        "Expanded, and so probably too high",
    )


def headlines() -> list[dict[str, str]]:
    columns = ("Job", "Found", "Flagged when right", "Data")
    return [dict(zip(columns, row(), strict=True)) for row in (_study, _swaps, _height, _variants)]
