"""What the report says of recorded ECGs that were spoiled so that it cannot tell, or only in part.

Writes `results/report/cannot_tell.csv`. About 3 minutes on one core.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import bspm_misplace as bm
from bspm_misplace.core import LIMB_LEADS
from experiments.common.tables import Share, as_markdown, write_table
from experiments.evaluate.report import spoiling
from experiments.evaluate.report.sites import Alteration, Site, options, scored_sites

MOST = 550  # Of each site, which thins out PTB-XL's fold alone.
Outcome = Callable[[bm.Report], bool]


class Trial(NamedTuple):
    """A way to spoil an ECG, and what is counted in the reports."""

    alter: Alteration
    outcomes: dict[str, Outcome]


def has_obstacle(*causes: str) -> Outcome:
    return lambda report: any(obstacle.cause in causes for obstacle in report.obstacles)


def has_verdict(verdict: str) -> Outcome:
    return lambda report: report.verdict == verdict


def names_a_swap(report: bm.Report) -> bool:
    return bool(report.swaps)


def _loose(electrodes: tuple[str, ...]) -> Trial:
    def alter(ecg: bm.ECG, rng: Any) -> bm.ECG:
        electrode = str(rng.choice(electrodes))
        spoiled = spoiling.with_loose_electrode(ecg, electrode, rng)
        spoiled.notes = (electrode,)  # A report repeats its ECG's notes first.
        return spoiled

    return Trial(
        alter,
        {
            "`incomplete`": has_verdict("incomplete"),
            "That electrode alone is named": lambda r: r.loose_electrodes == r.notes[:1],
            "A swap is named": names_a_swap,
        },
    )


TRIALS = {
    "Leads mixed at random": Trial(
        spoiling.mixed,
        {
            "`unusable`": has_verdict("unusable"),
            "A swap is named": names_a_swap,
            "A variant is named": lambda report: report.variant is not None,
        },
    ),
    "The 12 leads shuffled in the file": Trial(
        spoiling.shuffled, {"A swap is named": names_a_swap}
    ),
    "All leads negated": Trial(
        lambda ecg, rng: spoiling.negated(ecg),
        {"`clear`": has_verdict("clear"), "Said to look negated": has_obstacle("negated")},
    ),
    "One stored limb lead miswritten": Trial(
        lambda ecg, rng: spoiling.miswritten(
            ecg, rng.choice(LIMB_LEADS), rng.choice(spoiling.MISWRITINGS)
        ),
        {"Called the file's fault": has_obstacle("file-fault"), "A swap is named": names_a_swap},
    ),
    "Leads normalised one by one": Trial(
        lambda ecg, rng: spoiling.normalised(
            ecg if rng.random() < 0.5 else ecg.without(("III", "aVR", "aVL", "aVF")),
            rng.choice(spoiling.NORMALISATIONS),
        ),
        {
            "Said to be normalised": has_obstacle("normalised"),
            "A height is given": lambda report: report.height is not None,
            "A swap is named": names_a_swap,
        },
    ),
    "A loose limb electrode": _loose(spoiling.ELECTRODES[:3]),
    "A loose chest electrode": _loose(spoiling.ELECTRODES[3:]),
}


def shares(site: Site, trial: Trial) -> dict[str, Share]:
    """The share of the site's spoiled ECGs with each outcome."""
    hits = [[test(r) for test in trial.outcomes.values()] for r in site.reports(trial.alter)]
    return dict(zip(trial.outcomes, map(site.share, zip(*hits, strict=True)), strict=True))


def main() -> None:
    chosen = options(__doc__, MOST)
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for site in scored_sites(chosen.most, chosen.choosing):
        for name, trial in TRIALS.items():
            for outcome, share in shares(site, trial).items():
                row = rows.setdefault((name, outcome), {"Input": name, "Answer, %": outcome})
                row[f"{site.name} ({len(site.ecgs)})"] = share
    if chosen.choosing:
        print(as_markdown(list(rows.values())))
    else:
        write_table("report/cannot_tell", list(rows.values()))


if __name__ == "__main__":
    main()
