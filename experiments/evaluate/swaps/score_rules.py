"""What each rule after the networks gains and costs, on fold 9 and the tuning set.

Each rule is taken out of the list in turn, at the default threshold, on the kind of ECG that it is
for. Writes `results/swaps/rules.csv`. About 4 minutes on one core.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import bspm_misplace as bm
from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, FLATTENED_LEAD
from bspm_misplace.detectors.swaps import SwapDetector
from bspm_misplace.detectors.swaps.rules import RULES
from bspm_misplace.report.examined import examine
from bspm_misplace.report.wires import WireFindings, with_scores
from experiments.common import printouts
from experiments.common.tables import write_table
from experiments.evaluate.report import spoiling
from experiments.evaluate.report.score_verdicts import usual_fault
from experiments.evaluate.report.sites import Alteration, Site, options, scored_sites

MOST_SWAPPED = 600  # Of a site's ECGs get a swap. All are judged without one.
_BATCH = 64


def as_recorded(ecg: bm.ECG, _: Generator) -> bm.ECG:
    return ecg


def _limb_leads(ecg: bm.ECG, _: Generator) -> bm.ECG:
    return ecg.without(CHEST_LEADS)


def _printed(ecg: bm.ECG, rng: Generator) -> bm.ECG:
    return printouts.cut(ecg, str(rng.choice(printouts.LAYOUTS)))


def _with_poor_leads(ecg: bm.ECG, rng: Generator) -> bm.ECG:
    if rng.random() < 0.5:
        return spoiling.normalised(ecg, str(rng.choice(spoiling.NORMALISATIONS)))
    electrode = str(rng.choice(spoiling.ELECTRODES))
    return spoiling.with_loose_electrode(ecg, electrode, rng, rng.uniform(0.1, 0.6))


def _one_of(faults: Sequence[str]) -> Callable[[Generator], str]:
    return lambda rng: str(rng.choice(faults))


class Trial(NamedTuple):
    """The ECGs in which a rule should spare false alarms, and the swaps that it might hide."""

    ecgs: str
    alter: Alteration
    swaps: str
    fault: Callable[[Generator], str]
    alter_swapped: Alteration | None = None


TRIALS = {
    "printout": Trial("Cut as printouts", _printed, "The usual mix", usual_fault),
    "needs-flat-lead": Trial(
        "Limb leads alone", _limb_leads, "With the right leg", _one_of(list(FLATTENED_LEAD))
    ),
    "very-flat-lead": Trial(
        "As recorded", as_recorded, "With the right leg", _one_of(list(FLATTENED_LEAD))
    ),
    "la-ll-allowance": Trial("As recorded", as_recorded, "LA-LL", _one_of(["LA-LL"])),
    "poor-leads": Trial(
        "Normalised, or an electrode loose", _with_poor_leads, "The usual mix", usual_fault
    ),
    "mixed-up-file": Trial(
        "12 leads shuffled",
        spoiling.shuffled,
        "Chest neighbours, with the limb leads shuffled",
        _one_of(CHEST_NEIGHBOURS),
        spoiling.with_shuffled_limb_leads,
    ),
    "high-look-alike": Trial(
        "V1 and V2 raised (expanded)",
        spoiling.raised,
        "V1-V2 or V2-V3, not raised",
        _one_of(CHEST_NEIGHBOURS[:2]),
        as_recorded,
    ),
}


def judged(ecgs: Sequence[bm.ECG], alter: Alteration) -> list[WireFindings]:
    """With no rule at all, so that any list of rules can follow."""
    rng, detector = np.random.default_rng(0), detector_with([])
    batches = (ecgs[first : first + _BATCH] for first in range(0, len(ecgs), _BATCH))
    return [
        examined.wires
        for batch in batches
        for examined in examine([alter(ecg, rng) for ecg in batch], detector)
    ]


def detector_with(names: Sequence[str]) -> SwapDetector:
    detector = SwapDetector()
    detector.rules = [rule for rule in RULES if rule.name in names]
    return detector


def named(found: Sequence[WireFindings], detector: SwapDetector) -> Iterator[tuple[str, ...]]:
    for wires in found:
        yield (
            with_scores(wires, wires.before_rules.scores, detector).faults
            if wires.before_rules
            else ()
        )


def site_rows(site: Site) -> Iterator[dict[str, Any]]:
    names = [rule.name for rule in RULES]
    unswapped = {alter: judged(site.ecgs, alter) for alter in {t.alter for t in TRIALS.values()}}
    some = site.ecgs[:: -(-len(site.ecgs) // MOST_SWAPPED)] if len(site.ecgs) > 1000 else site.ecgs
    for name in names:
        trial, rng = TRIALS[name], np.random.default_rng(0)
        faults = [trial.fault(rng) for _ in some]
        remainders_uv = rng.uniform(-10, 50, len(some)).clip(min=0)
        swapped = judged(
            list(map(bm.apply_fault, some, faults, remainders_uv)),
            trial.alter_swapped or trial.alter,
        )
        lists = [detector_with([other for other in names if other != name]), detector_with(names)]
        alarms = [sum(map(bool, named(unswapped[trial.alter], one))) for one in lists]
        found = [sum(map(tuple.__contains__, named(swapped, one), faults)) for one in lists]
        yield {
            "Rule": f"`{name}`",
            "Data": site.name,
            "Unswapped ECGs": trial.ecgs,
            "Alarms, without → with it": f"{alarms[0]} → {alarms[1]} of {len(site.ecgs)}",
            "Swaps put in": trial.swaps,
            "Named, without → with it": f"{found[0]} → {found[1]} of {len(some)}",
        }


def main() -> None:
    by_site = [list(site_rows(site)) for site in scored_sites(options(__doc__).most, True)]
    write_table("swaps/rules", [row for rows in zip(*by_site, strict=True) for row in rows])


if __name__ == "__main__":
    main()
