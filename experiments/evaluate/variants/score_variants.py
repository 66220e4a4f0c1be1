"""What `check` says of variants, expanded and recorded, and how often it sees one in error.

Writes `confusion`, `sites` and `recorded` in `results/variants/`. About 4 minutes on one core.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

from numpy.random import Generator

import bspm_misplace as bm
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.core.variants import VARIANTS
from bspm_misplace.report.explanation import WHOLE_BEAT
from bspm_misplace.torso.variants import simulate_variant
from experiments.common import corpus
from experiments.common.tables import as_markdown, share, write_table
from experiments.evaluate.report import spoiling
from experiments.evaluate.report.score_verdicts import any_fault
from experiments.evaluate.report.sites import Alteration, Site, options, scored_sites
from experiments.evaluate.variants import recorded

Row = dict[str, Any]
MOST = 500  # Of a site's ECGs are altered. All count as recorded.
ROUTINE = "As recorded"


class Answer(NamedTuple):
    """What is kept of one report."""

    variant: str | None
    has_likely_swap: bool
    has_sign: bool
    can_be_altered: bool  # All its leads are good, and it shows no swap or variant of its own.


def _as_variant(variant: str, ecg: bm.ECG, rng: Generator) -> bm.ECG:
    return simulate_variant(ecg, variant, rng)


ALTERATIONS: dict[str, Alteration] = {
    **{variant: partial(_as_variant, variant) for variant in VARIANTS},
    "RA-LA": lambda ecg, _: bm.apply_fault(ecg, "RA-LA"),
    "Any wrong wiring": lambda ecg, rng: bm.apply_fault(ecg, any_fault(rng)),
    "V1 and V2 too high": spoiling.raised,
}


def answer(report: bm.Report) -> Answer:
    variant = report.variant
    return Answer(
        variant.name if variant else None,
        report.verdict == "likely",
        variant is not None and WHOLE_BEAT not in variant.evidence,
        not (report.swaps or variant or report.quality or report.obstacles),
    )


def answers(site: Site, most: int) -> dict[str, tuple[Site, list[Answer]]]:
    routine = list(map(answer, site.reports()))
    pairs = zip(routine, site.ecgs, strict=True)
    standard = [one.can_be_altered and not find_printout(ecg) for one, ecg in pairs]
    records, ecgs = (list(compress(part, standard)) for part in (site.records, site.ecgs))
    step = -(-len(ecgs) // most)
    some = Site(site.name, records[::step], ecgs[::step])
    altered = {name: list(map(answer, some.reports(how))) for name, how in ALTERATIONS.items()}
    return {ROUTINE: (site, routine)} | {name: (some, found) for name, found in altered.items()}


def confusion_rows(found: Mapping[str, tuple[Site, list[Answer]]]) -> Iterator[Row]:
    for name, (site, given) in found.items():
        named = [one.variant for one in given]
        columns = {f"`{variant}`": named.count(variant) for variant in VARIANTS}
        columns |= {"No variant": named.count(None)}
        columns |= {"A `likely` swap": sum(one.has_likely_swap for one in given)}
        shares = {f"{column}, %": round(100 * n / len(given), 1) for column, n in columns.items()}
        yield {site.name: name, "ECGs": len(given), **shares}


def site_column(found: Mapping[str, tuple[Site, list[Answer]]]) -> Row:
    (site, routine), (some, swapped) = found[ROUTINE], found["RA-LA"]
    column: Row = {
        "Recorded: any variant is named": site.share([bool(one.variant) for one in routine]),
        "RA-LA by algebra: called dextrocardia": some.share(
            [one.variant == "dextrocardia" for one in swapped]
        ),
    }
    for variant in VARIANTS:
        column[f"Expanded `{variant}`: named"] = some.share(
            [one.variant == variant for one in found[variant][1]]
        )
    for variant in VARIANTS:
        column[f"Expanded `{variant}`: a `likely` swap"] = some.share(
            [one.has_likely_swap for one in found[variant][1]]
        )
    named = [
        (one.has_sign, record.patient)
        for variant in VARIANTS
        for one, record in zip(found[variant][1], some.records, strict=True)
        if one.variant
    ]
    return column | {"Expanded and named: a sign is quoted": share(*zip(*named, strict=True))}


def recorded_rows() -> Iterator[Row]:
    data = corpus.data_folder()
    surface = bm.read_map(data / "maps" / "case0001.dat")
    cases = [("case0001.dat", "standard", surface.to_ecg())]
    cases += [("case0001.dat", name, recorded.read_at_sites(surface, name)) for name in VARIANTS]
    cases += [
        (f"PTB-XL {int(record)}", name, recorded.ptbxl_case(data, record))
        for record, name in recorded.PTBXL_CASES.items()
    ]
    for source, truth, ecg in cases:
        report = bm.check(ecg)
        variant = report.variant
        yield {
            "Recorded": source,
            "Is": truth,
            "Named": variant.name if variant else "none",
            "Probability": f"{variant.probability:.2f}" if variant else "",
            "Swaps named": ", ".join(swap.fault for swap in report.swaps) or "none",
        }


def main() -> None:
    chosen = options(__doc__, MOST)
    found = [answers(site, chosen.most) for site in scored_sites(None, chosen.choosing)]
    columns = {one[ROUTINE][0].name: site_column(one) for one in found}
    tables = {
        "confusion": list(confusion_rows(found[0])),
        "sites": [
            {"Share of ECGs, %": row} | {name: column[row] for name, column in columns.items()}
            for row in next(iter(columns.values()))
        ],
    }
    if chosen.choosing:
        print(*map(as_markdown, tables.values()), sep="\n")
        return
    for name, rows in (tables | {"recorded": list(recorded_rows())}).items():
        write_table(f"variants/{name}", rows)


if __name__ == "__main__":
    main()
