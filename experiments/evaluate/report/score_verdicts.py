"""The verdicts on routine ECGs and on simulated swaps, and the truth of their sentences.

Writes `verdicts`, `refused`, `swap_verdicts`, `true_alarms` and `sentences` in `results/report/`.
About 4 minutes on one core.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import bspm_misplace as bm
from bspm_misplace.core.faults import chest_fault
from bspm_misplace.detectors.swaps import PREVALENCE
from bspm_misplace.report.result import VERDICTS
from experiments.common.tables import as_markdown, share, write_table
from experiments.evaluate.report.sentences import audit
from experiments.evaluate.report.sites import Site, options, scored_sites

Row = dict[str, Any]
# Swaps among routine ECGs: as Hedén et al. 1996 counted them, and a site with few.
PREVALENCES = (208 / 11_432, 0.004)
# PTB-XL's statements for each group of sick hearts.
GROUPS = {
    "paced rhythm": {"PACE"},
    "bundle branch block": {"CLBBB", "CRBBB"},
    "infarct": {"AMI", "ASMI", "ALMI", "IMI", "ILMI", "IPMI", "IPLMI", "LMI", "PMI"},
}


class Answer(NamedTuple):
    """What is kept of one report."""

    verdict: str
    has_swap: bool
    is_right: bool  # It names just the fault that was put in.
    fits_no_wiring: bool
    has_variant: bool


def usual_fault(rng: Generator) -> str:
    """A fault, each as often as it happens."""
    weights = np.array(list(PREVALENCE.values()))
    return str(rng.choice(list(PREVALENCE), p=weights / weights.sum()))


def any_fault(rng: Generator) -> str:
    """Each named fault equally often, and some other orders of the chest wires."""
    order = tuple((rng.permutation(6) + 1).tolist())
    is_order = rng.random() < 0.1 and order != tuple(range(1, 7))
    return chest_fault(order) if is_order else str(rng.choice(bm.FAULTS))


def answers(site: Site, faults: list[str] | None, audited: Counter[Any]) -> list[Answer]:
    """The site's answers with a fault put into each ECG. Counts (kind, is_true) in ``audited``."""
    to_put_in = iter(faults or ())
    reports = site.reports(
        (lambda ecg, _: bm.apply_fault(ecg, next(to_put_in))) if faults else None
    )
    found = []
    for number, (record, report) in enumerate(zip(site.records, reports, strict=True)):
        for kind, sentence, is_true in audit(report):
            audited[kind, is_true] += 1
            if not is_true:
                print(f"false, in {site.name} {record.id}: {sentence}")
        named = [swap.fault for swap in report.swaps]
        is_refused = any(one.cause in ("no-wiring", "negated") for one in report.obstacles)
        is_right = named == ([faults[number]] if faults else [])
        found.append(
            Answer(report.verdict, bool(named), is_right, is_refused, bool(report.variant))
        )
    return found


def verdict_row(site: Site, routine: list[Answer]) -> Row:
    def part(verdict: str, has_swap: bool, has_variant: bool = False) -> Any:
        given = [(a.verdict, a.has_swap, a.has_variant and not a.has_swap) for a in routine]
        return site.share([one == (verdict, has_swap, has_variant) for one in given])

    row: Row = {"Routine ECGs, recorded": site.name, "ECGs": len(routine)}
    for verdict in VERDICTS:
        if verdict == "possible":
            row["`possible`: a swap, %"] = part(verdict, has_swap=True)
            row["`possible`: a variant, %"] = part(verdict, has_swap=False, has_variant=True)
            row["`possible`: height alone, %"] = part(verdict, has_swap=False)
        else:
            row[f"`{verdict}`, %"] = part(verdict, has_swap=verdict == "likely")
    return row


def refused_rows(site: Site, routine: list[Answer]) -> Iterator[Row]:
    members = {site.name: [True] * len(routine)} | {
        f"{site.name}: {group}": [bool(codes & set(record.codes)) for record in site.records]
        for group, codes in GROUPS.items()
    }
    for name, is_member in members.items():
        if refused := [one.fits_no_wiring for one in compress(routine, is_member)]:
            patients = [record.patient for record in compress(site.records, is_member)]
            yield {
                "Routine ECGs, recorded": name,
                "ECGs": len(refused),
                "Refused": sum(refused),
                "Refused, %": share(refused, patients),
            }


def swap_row(site: Site, by_input: Mapping[str, list[Answer]]) -> Row:
    row: Row = {"Simulated swaps": site.name}
    for name, found in by_input.items():
        is_likely = [one.is_right and one.verdict == "likely" for one in found]
        row[f"{name}: `likely` and rightly named, %"] = site.share(is_likely)
    return row


def true_alarm_row(site: Site, routine: list[Answer], swapped: list[Answer]) -> Row:
    """The positive predictive value, with every alarm on a routine ECG counted as false."""
    row: Row = {"Swap alarms expected to be true, %": site.name}
    for prevalence in PREVALENCES:
        for name, verdicts in {"all": VERDICTS, "`likely`": ("likely",)}.items():
            false, true = (
                np.mean([one.has_swap and one.verdict in verdicts for one in found])
                for found in (routine, swapped)
            )
            value = prevalence * true / (prevalence * true + (1 - prevalence) * false)
            row[f"1 ECG in {1 / prevalence:.0f} swapped: {name}"] = round(100 * value)
    return row


def sentence_rows(audited: Counter[Any]) -> list[Row]:
    return [
        {
            "Kind of sentence": kind,
            "Sentences": audited[kind, True] + audited[kind, False],
            "False": audited[kind, False],
        }
        for kind in sorted({kind for kind, _ in audited})
    ]


def main() -> None:
    chosen = options(__doc__)
    tables: dict[str, list[Row]] = defaultdict(list)
    audited: Counter[Any] = Counter()
    for site in scored_sites(chosen.most, chosen.choosing):
        rng = np.random.default_rng(0)
        put_in = {
            "RA-LA": ["RA-LA" for _ in site.ecgs],
            "The usual mix": [usual_fault(rng) for _ in site.ecgs],
            "Any wiring": [any_fault(rng) for _ in site.ecgs],
        }
        routine = answers(site, None, audited)
        swapped = {name: answers(site, faults, audited) for name, faults in put_in.items()}
        tables["verdicts"].append(verdict_row(site, routine))
        tables["refused"] += refused_rows(site, routine)
        tables["swap_verdicts"].append(swap_row(site, swapped))
        if len(routine) >= 100:  # Fewer ECGs say nothing about alarms that come once in a hundred.
            tables["true_alarms"].append(true_alarm_row(site, routine, swapped["The usual mix"]))
    tables["sentences"] = sentence_rows(audited)
    for name, rows in tables.items():
        if chosen.choosing:
            print(as_markdown(rows))
        else:
            write_table(f"report/{name}", rows)


if __name__ == "__main__":
    main()
