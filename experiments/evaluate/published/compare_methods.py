"""Score every registered detector and ours on PTB-XL's fold 10 and the other sites."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bspm_misplace.core import FAULTS
from bspm_misplace.detectors.fitted import FittedDetector, has_leads
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.published.abdollah import ConditionA, ConditionB
from bspm_misplace.detectors.published.ohlsson import SensitiveOhlsson
from bspm_misplace.detectors.registry import known_detectors
from bspm_misplace.detectors.swaps import SwapDetector
from experiments.common import corpus
from experiments.common.tables import write_csv, write_markdown
from experiments.evaluate.published.comparison_plot import plot_comparison
from experiments.evaluate.published.paper_figures import PAPER_ALARMS, PAPER_FIGURES
from experiments.evaluate.published.trials import Case, Trial, run_trial

EQUAL_ALARMS = 1.0  # Per cent.
VARIANTS: list[type[Detector]] = [SensitiveOhlsson, ConditionA, ConditionB]
ORIGIN = "recorded ECGs, simulated swaps"
Row = dict[str, Any]


def site_trials(site: str) -> dict[str, Trial]:
    """By method. A limb swap can only be simulated in an ECG whose I and II are usable."""
    found = corpus.beats(site, [corpus.TEST_FOLD] if site == "ptbxl" else None)
    beats = {record: beat for record, beat in found if has_leads(beat, ("I", "II"))}
    singles: list[Case] = [(record.patient, beat, None) for record, beat in beats.items()]
    methods: list[Detector] = [SwapDetector()]
    methods += [cls() for cls in [*known_detectors().values(), *VARIANTS]]
    trials = {m.name: run_trial(m, singles) for m in methods if not m.needs_previous}
    if site == "ptbxl":  # The other sites have one ECG a patient.
        pairs: list[Case] = [
            (later.patient, beats[later], beats[earlier])
            for earlier, later in corpus.consecutive_pairs(beats)
        ]
        trials |= {m.name: run_trial(m, pairs) for m in methods if m.needs_previous}
        trials["ours-serial"] = run_trial(SwapDetector(), pairs)
    return trials


def operating_points(name: str, trial: Trial) -> dict[str, Trial]:
    points = {"report": trial, "equal": trial.at_alarm_rate(EQUAL_ALARMS)}
    if name in PAPER_FIGURES:
        method = trial.detector
        if isinstance(method, FittedDetector):
            method = type(method)({f: figures[1] for f, figures in PAPER_FIGURES[name].items()})
        points["paper"] = replace(trial, detector=method)
    return points


def rows_of(site: str, name: str, trial: Trial) -> Iterator[Row]:
    for point, at in operating_points(name, trial).items():
        key = {"origin": ORIGIN, "site": corpus.SITE_NAMES[site], "method": name, "point": point}
        key |= {"ecgs": str(len(at.patients))}
        for fault in at.swapped:
            row: Row = {
                "fault": fault,
                "right name": at.right_name([fault]),
                "sensitivity": at.sensitivity(fault),
                "specificity": at.specificity(fault),
                "ppv": at.fault_ppv(fault),
            }
            if point == "paper":
                row["paper sensitivity"], row["paper specificity"] = PAPER_FIGURES[name][fault]
            yield key | row
        yield key | {
            "fault": "all",
            "right name": at.right_name(list(at.swapped)),
            "ppv": at.ppv(),
            "judged": at.judged(),
            "alarms": at.alarms(),
            "paper alarms": PAPER_ALARMS.get(name, "") if point == "paper" else "",
        }


def write_summaries(rows: list[Row]) -> None:
    fold_10 = [row for row in rows if row["site"] == corpus.SITE_NAMES["ptbxl"]]
    papers = [row for row in fold_10 if row["point"] == "paper"]
    write_markdown(
        "published/comparison_papers",
        [
            {
                "Method": row["method"],
                "Fault": row["fault"],
                "Sensitivity": row["sensitivity"],
                "Specificity": row["specificity"],
                "PPV": row["ppv"],
                "Paper": f"{row['paper sensitivity']} / {row['paper specificity']}",
            }
            for row in papers
            if row["fault"] != "all"
        ],
    )
    write_markdown(
        "published/comparison_alarms",
        [
            {"Method": row["method"]}
            | {column.capitalize(): row[column] for column in ("judged", "alarms", "paper alarms")}
            for row in papers
            if row["fault"] == "all"
        ],
    )
    shown = [row for row in rows if row["method"] not in {cls.name for cls in VARIANTS}]
    equal: dict[str, Row] = {name: {"Fault": name} for name in (*FAULTS, "Alarms", "PPV")}
    for row in shown:
        if row in fold_10 and row["point"] == "equal":
            cells = {row["fault"]: row["right name"]}
            if row["fault"] == "all":
                cells = {"Alarms": row["alarms"], "PPV": row["ppv"]}
            for name, cell in cells.items():
                equal[name][row["method"]] = f"{100 * cell.value:.1f}"
    write_markdown("published/comparison_equal", list(equal.values()))
    totals = [row for row in shown if row["fault"] == "all" and row["point"] == "report"]
    write_markdown(
        "published/comparison_sites",
        [
            {"Method": row["method"], "Site": row["site"], "ECGs": row["ecgs"]}
            | {"Alarms": row["alarms"], "Right name": row["right name"], "PPV": row["ppv"]}
            for row in sorted(totals, key=lambda row: row["method"])
        ],
    )


def report(trials: dict[str, dict[str, Trial]]) -> None:
    rows = [
        row
        for site, methods in trials.items()
        for name, trial in methods.items()
        for row in rows_of(site, name, trial)
    ]
    write_csv("published/comparison", rows)
    write_summaries(rows)
    plot_comparison(trials["ptbxl"])


if __name__ == "__main__":
    report({site: site_trials(site) for site in corpus.SITE_NAMES})
