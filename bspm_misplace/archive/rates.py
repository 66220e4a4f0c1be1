"""How often each finding comes in each group of a department's ECGs: by nurse, ward or month."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from scipy.special import betaincinv

from bspm_misplace.archive.table import Row
from bspm_misplace.archive.table.text import unescaped
from bspm_misplace.datasets.patients import Visits, key
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.user_tables import Dialect, escape_cell

FORMAT_VERSION = 1
NO_VALUE = "(none)"  # The group of ECGs that the table of patients lacks, or leaves blank.
FINDINGS = {"swaps": "Swaps", "high": "Height flags", "bad_leads": "Bad leads"}
CAVEAT = (
    "These are alarms, false ones included. Patients and machines differ between groups too, and "
    "both change how often an alarm is raised, so a high rate alone does not show worse technique."
)


@dataclass(frozen=True)
class Rate:
    """One group's counts of ECGs. Files that could not be read are in none.

    Attributes:
        by: the column, in which the group has this ``value``.
        swaps: with one swap or more.
        high: with a height flag.
        bad_leads: with a lead that is flat, noisy or otherwise bad; a missing one does not count.
        variants: with a variant that was recognised.
        unusable: that could not be judged, and so have no swap or height flag.

    >>> from bspm_misplace.archive import Rate
    >>> [round(share, 3) for share in Rate("ward", "A", ecgs=200, swaps=4).share("swaps")]
    [0.02, 0.005, 0.05]
    """

    by: str
    value: str
    ecgs: int
    swaps: int = 0
    high: int = 0
    bad_leads: int = 0
    variants: int = 0
    unusable: int = 0

    def share(self, finding: str) -> tuple[float, float, float]:
        """A count's share of ``ecgs`` from 0 to 1, and the two ends of its 95 % interval."""
        count = getattr(self, finding)
        return count / self.ecgs, *exact_interval(count, self.ecgs)


def exact_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval of a share."""
    others = total - count
    low = betaincinv(count, others + 1, 0.025) if count else 0.0
    high = betaincinv(count + 1, others, 0.975) if others else 1.0
    return float(low), float(high)


def rates_file_of(table: Path) -> Path:
    return table.parent / f"{table.stem}.rates.csv"


def rates_of(rows: Iterable[Row], visits: Visits, by: Sequence[str]) -> list[Rate]:
    """In the order of ``by``, and then of the values."""
    groups: dict[str, dict[str, Counter[str]]] = {name: defaultdict(Counter) for name in by}
    for row in rows:
        if row.error:
            continue
        values = visits.groups.get(key(row.source)) or visits.groups.get(key(unescaped(row.source)))
        for name, value in zip(by, values or [""] * len(by), strict=True):
            groups[name][value or NO_VALUE].update(_counted_under(row))
    return [
        Rate(name, value, **counts[value])
        for name, counts in groups.items()
        for value in sorted(counts, key=_natural_order)
    ]


def write_rates(rates: Sequence[Rate], path: Path) -> None:
    shares = [f"{name}_{part}" for name in FINDINGS for part in ("share", "ci_low", "ci_high")]
    lines = [[*asdict(Rate("", "", 0)), *shares, "format_version"]]
    for rate in rates:
        cells = [escape_cell(str(cell)) for cell in asdict(rate).values()]
        cells += [f"{share:.6g}" for name in FINDINGS for share in rate.share(name)]
        lines.append([*cells, str(FORMAT_VERSION)])
    with atomic_path(path) as scratch:
        scratch.write_bytes(Dialect().encode(lines))


def _counted_under(row: Row) -> list[str]:
    problems = [problem.rpartition(" ")[2] for problem in row.quality.split(";") if problem]
    holds = {
        "ecgs": True,
        "swaps": row.swaps,
        "high": row.is_high,
        "bad_leads": set(problems) - {"missing"},
        "variants": row.recognised_variant,
        "unusable": row.status == "unusable",
    }
    return [name for name, value in holds.items() if value]


def _natural_order(value: str) -> tuple[bool, list[str]]:
    """Nurse 2 comes before nurse 10."""
    parts = re.split(r"(\d+)", value.casefold())
    return value == NO_VALUE, [part.zfill(20) if part.isdecimal() else part for part in parts]
