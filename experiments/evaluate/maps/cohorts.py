"""The two cohorts of PTB-XL that the results use, the same whatever else is on disk."""

from pathlib import Path

from bspm_misplace.datasets import ptbxl
from experiments.common.corpus import data_folder

LAST_ID_AT_500_HZ = 500


def ptbxl_100_hz(seed: int = 0) -> ptbxl.Draw:
    """151 patients of each group, drawn from the whole table. For ``reproduce(ecgs=...)``."""
    drawn = ptbxl.Draw(ptbxl.choose(ptbxl.read_table(data_folder() / "ptbxl"), seed), 100)
    _require(drawn.paths)
    return drawn


def ptbxl_500_hz() -> list[Path]:
    """The first ECG of each patient among the first 500 ids, in any diagnostic group."""
    firsts: dict[int, Path] = {}
    for row in ptbxl.read_table(data_folder() / "ptbxl"):
        if row.ecg_id <= LAST_ID_AT_500_HZ:
            firsts.setdefault(row.patient, row.path(500))
    return _require(list(firsts.values()))


def _require(headers: list[Path]) -> list[Path]:
    if absent := [header for header in headers if not ptbxl.is_present(header)]:
        raise SystemExit(
            f"{len(absent)} of the cohort's {len(headers)} records are absent, such as "
            f"{absent[0]}: get them with `make gather_data`"
        )
    return headers
