"""The five recorded people, with V1 and V2 at the right place and raised. They only test."""

import csv
from typing import NamedTuple

from bspm_misplace.core import ECG, PLACEMENTS
from bspm_misplace.io import read_ecg, read_map
from experiments.common.corpus import data_folder


class RecordedPlacement(NamedTuple):
    """One beat of one person. ``rise_mm`` is that of V1 and V2 above the right place."""

    person: str
    rise_mm: dict[str, int]
    ecg: ECG

    @property
    def is_right(self) -> bool:
        return not any(self.rise_mm.values())


def recorded_placements() -> list[RecordedPlacement]:
    """Person by person, from the right place upwards."""
    surface = read_map(data_folder() / "maps" / "case0001.dat")
    found = [
        RecordedPlacement(
            "case0001", dict.fromkeys(("V1", "V2"), row.rise_mm), surface.to_ecg(row.v1, row.v2)
        )
        for row in sorted(PLACEMENTS.values(), key=lambda row: row.rise_mm)
    ]
    folder = data_folder() / "people"
    with (folder / "placements.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            rise_mm = {"V1": int(row["v1_rise_mm"]), "V2": int(row["v2_rise_mm"])}
            found.append(RecordedPlacement(row["person"], rise_mm, read_ecg(folder / row["file"])))
    return found
