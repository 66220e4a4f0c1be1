"""One row of a screening table, to and from its cells."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from bspm_misplace.core.variants import checked_variant
from bspm_misplace.io.user_tables import as_identifier
from bspm_misplace.report.result import LIKELY, VERDICTS

FORMAT_VERSION = 3
STATUSES = ("ok", "misplaced", "unusable")
EMPTY = {"", "NA", "NaN", "nan", "<NA>", "#N/A"}  # As R and pandas write an empty cell.


@dataclass(frozen=True)
class Row:
    """One ECG of a screening. Lists are joined by ";", and what was not judged is None or empty.

    Attributes:
        source: the file, or ``PATH#N`` in a stack, or ``PATH!MEMBER`` in a zip or tar.
        error: why reading failed. The status is then "unusable".
        probabilities: of each of ``swaps``.
        swap_score: the log-odds of the likeliest swap, alarm or not.
        previous: the earlier ECG that was given to the detector.
        settings: a digest of the weights and options, then the options that were given.
        verdict: the report's. For a table of version 1 it follows from the other columns.
        record_id: the data set's own number for this ECG, where its file holds many.
        notes: the report's. One that holds for a whole data set stands in its first row only.
        digest: of the samples that were judged. Empty before version 3.
        variant: the one that was recognised or declared.
        variant_probability: of one that was recognised; None if it was declared.
        v1_change_mm: how far V1 has risen since the previous ECG, and likewise V2.
        previous_used: whether the previous ECG was compared with this one, and not set aside.
        previous_digest: of the previous ECG's samples.
    """

    source: str
    status: str
    swaps: str = ""
    v1_ics: int | None = None
    v2_ics: int | None = None
    error: str = ""
    probabilities: str = ""
    swap_score: float | None = None
    probability_high: float | None = None
    quality: str = ""
    previous: str = ""
    origin: str = "recorded"
    settings: str = ""
    format_version: int = 1
    verdict: str = ""
    record_id: str = ""
    notes: str = ""
    digest: str = ""
    variant: str = ""
    variant_probability: float | None = None
    v1_change_mm: int | None = None
    v2_change_mm: int | None = None
    previous_used: bool = False
    previous_digest: str = ""

    @property
    def faults(self) -> list[str]:
        return self.swaps.split(";") if self.swaps else []

    @property
    def likely_faults(self) -> list[str]:
        """A likely swap may stand beside one that is only possible."""
        pairs = zip(self.faults, probabilities_in(self.probabilities), strict=False)
        return [fault for fault, chance in pairs if chance >= LIKELY]

    @property
    def recognised_variant(self) -> str:
        """``variant``, unless it was declared and so is no finding."""
        return "" if self.variant_probability is None else self.variant

    @property
    def finding(self) -> str:
        """What makes a suspect of it, in a few words."""
        found = filter(None, [*self.faults, self.recognised_variant])
        is_high = self.is_high or not (self.swaps or self.recognised_variant)
        return " and ".join([*found, *(["V1 or V2 possibly too high"] if is_high else [])])

    @property
    def urgency(self) -> tuple[float, float, float]:
        """Sorts the likeliest suspect last: height flags, then variants, then swaps."""
        if self.swaps:
            return 1.0, self.swap_probability, self.swap_score or 0.0
        if self.recognised_variant:
            return 0.5, self.variant_probability or 0.0, 0.0
        return 0.0, self.probability_high or 0.0, 0.0

    @property
    def is_high(self) -> bool:
        """Whether V1 or V2 is flagged as too high."""
        return min(self.v1_ics or 4, self.v2_ics or 4) < 4

    @property
    def swap_probability(self) -> float:
        """That of the likeliest of ``swaps``; 0 without one."""
        return max(probabilities_in(self.probabilities), default=0.0)


# The last two follow from other columns. They are written for those who filter, and never read.
COLUMNS = [*(column.name for column in fields(Row)), "swap_probability", "high"]
COLUMNS_OF_VERSION_1 = COLUMNS[: COLUMNS.index("format_version") + 1]
COLUMNS_OF_VERSION_2 = COLUMNS[: COLUMNS.index("notes") + 1]
_DECIMALS = (
    "probabilities", "swap_score", "probability_high", "variant_probability", "swap_probability",
)  # fmt: skip


class NewerFormatError(ValueError):
    """A row's format version is above ours. The message follows the file's name."""


def number_in(cell: str) -> float | None:
    """Raises ValueError for a cell that is neither empty nor a number."""
    if cell in EMPTY:
        return None
    number = float(cell.replace(",", ".").replace("−", "-"))
    if not math.isfinite(number):
        raise ValueError(cell)
    return number


def probabilities_in(cell: str) -> list[float]:
    """A spreadsheet with decimal commas reads 0.970 as 970."""
    numbers = [number_in(part) or 0.0 for part in cell.split(";")] if cell not in EMPTY else []
    return [number / 1000 if number > 1 else number for number in numbers]


def _whole_number(cell: str) -> int | None:
    number = number_in(cell)
    return None if number is None else round(number)


def checked_version(cell: str, newest: int = FORMAT_VERSION) -> int | None:
    version = _whole_number(cell.strip())
    if version is not None and version > newest:
        raise NewerFormatError(
            f"has format version {version}, and this release reads up to {newest}: "
            "upgrade bspm-misplace"
        )
    return version


def row_from(cells: Mapping[str, str]) -> Row:
    """Raises ValueError for cells that are no row. A column that was deleted counts as empty."""
    text = dict.fromkeys(COLUMNS, "") | {k: v for k, v in cells.items() if v not in EMPTY}
    version = checked_version(text["format_version"]) or _version_by_columns(cells)
    if version < FORMAT_VERSION:  # A column of a later name is then the user's own.
        own = COLUMNS_OF_VERSION_1 if version == 1 else COLUMNS_OF_VERSION_2
        text |= dict.fromkeys(COLUMNS[len(own) :], "")
    status = text["status"].strip().lower()
    if not cells["source"] or status not in STATUSES:
        raise ValueError(status)
    row = Row(
        source=cells["source"],
        status=status,
        swaps=text["swaps"],
        v1_ics=_whole_number(text["v1_ics"]),
        v2_ics=_whole_number(text["v2_ics"]),
        error=text["error"],
        probabilities=";".join(f"{p:.3f}" for p in probabilities_in(text["probabilities"])),
        swap_score=number_in(text["swap_score"]),
        probability_high=number_in(text["probability_high"]),
        quality=text["quality"],
        previous=text["previous"],
        origin=text["origin"] or "recorded",
        settings=text["settings"],
        format_version=version,
        verdict=text["verdict"],
        record_id=text["record_id"] and as_identifier(text["record_id"]),
        notes=text["notes"],
        digest=text["digest"].strip(),
        variant=checked_variant(text["variant"] or None) or "",
        variant_probability=max(probabilities_in(text["variant_probability"]), default=None),
        v1_change_mm=_whole_number(text["v1_change_mm"]),
        v2_change_mm=_whole_number(text["v2_change_mm"]),
        previous_used=text["previous_used"].strip().lower() in ("true", "1"),
        previous_digest=text["previous_digest"].strip(),
    )
    return row if row.verdict in VERDICTS else replace(row, verdict=_implied_verdict(row))


def _version_by_columns(cells: Mapping[str, str]) -> int:
    return 3 if "previous_digest" in cells else 2 if "record_id" in cells else 1


def _implied_verdict(row: Row) -> str:
    if row.status == "misplaced":
        return "likely" if row.swap_probability >= LIKELY else "possible"
    if row.status == "ok":
        return "incomplete" if row.quality or row.v1_ics is None else "clear"
    return "unusable"


def cells_of(row: Row, decimal_mark: str = ".") -> dict[str, str]:
    cells = {name: "" if value is None else str(value) for name, value in vars(row).items()}
    cells["swap_probability"] = "" if row.status == "unusable" else str(row.swap_probability)
    cells["high"] = str(row.is_high)
    cells["previous_used"] = str(row.previous_used) if row.previous_digest else ""
    return cells | {name: cells[name].replace(".", decimal_mark) for name in _DECIMALS}
