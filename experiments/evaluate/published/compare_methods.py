"""Score every registered detector and ours on PTB-XL's fold 10 and the other sites."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bspm_misplace.detectors.fitted import FittedDetector, has_leads
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.published.abdollah import ConditionA, ConditionB
from bspm_misplace.detectors.published.ohlsson import SensitiveOhlsson
from bspm_misplace.detectors.registry import known_detectors
from bspm_misplace.detectors.swaps import SwapDetector
from experiments.common import corpus
from experiments.common.tables import write_csv, write_table
from experiments.evaluate.published.comparison_plot import plot_comparison
from experiments.evaluate.published.paper_figures import PAPER_ALARMS, PAPER_FIGURES
from experiments.evaluate.published.scoring import Case, DetectorScores, score_detector

EQUAL_ALARMS = 1.0  # Per cent.
VARIANTS: list[type[Detector]] = [SensitiveOhlsson, ConditionA, ConditionB]
LA_LL_POINTS = (("ohlsson-sensitive", 93.7), ("ohlsson", 99.8), ("heden", 99.8))
ORIGIN = "recorded ECGs, simulated swaps"
Row = dict[str, Any]


def site_scores(site: str) -> dict[str, DetectorScores]:
    """By method. A limb swap can only be simulated in an ECG whose I and II are usable."""
    found = corpus.beats(site, [corpus.TEST_FOLD] if site == "ptbxl" else None)
    beats = {record: beat for record, beat in found if has_leads(beat, ("I", "II"))}
    singles: list[Case] = [(record.patient, beat, None) for record, beat in beats.items()]
    methods: list[Detector] = [SwapDetector()]
    methods += [cls() for cls in [*known_detectors().values(), *VARIANTS]]
    by_method = {m.name: score_detector(m, singles) for m in methods if not m.needs_previous}
    if site == "ptbxl":  # The other sites have one ECG a patient.
        pairs: list[Case] = [
            (later.patient, beats[later], beats[earlier])
            for earlier, later in corpus.consecutive_pairs(beats)
        ]
        by_method |= {m.name: score_detector(m, pairs) for m in methods if m.needs_previous}
        by_method["ours-serial"] = score_detector(SwapDetector(), pairs)
    return by_method


def operating_points(name: str, scores: DetectorScores) -> dict[str, DetectorScores]:
    points = {"report": scores, "equal": scores.at_alarm_rate(EQUAL_ALARMS)}
    if name in PAPER_FIGURES:
        method = scores.detector
        if isinstance(method, FittedDetector):
            method = type(method)({f: figures[1] for f, figures in PAPER_FIGURES[name].items()})
        points["paper"] = replace(scores, detector=method)
    return points


def rows_of(site: str, name: str, scores: DetectorScores) -> Iterator[Row]:
    for point, at in operating_points(name, scores).items():
        key = {"origin": ORIGIN, "site": corpus.SITE_NAMES[site], "method": name, "point": point}
        key |= {"ecgs": str(len(at.patients))}
        for fault in at.swapped:
            row: Row = {
                "fault": fault,
                "identified": at.identified([fault]),
                "sensitivity": at.sensitivity(fault),
                "specificity": at.specificity(fault),
                "ppv": at.fault_ppv(fault),
            }
            if point == "paper":
                row["paper sensitivity"], row["paper specificity"] = PAPER_FIGURES[name][fault]
            yield key | row
        yield key | {
            "fault": "all",
            "identified": at.identified(list(at.swapped)),
            "ppv": at.ppv(),
            "judged": at.judged(),
            "alarms": at.alarms(),
            "paper alarms": PAPER_ALARMS.get(name, "") if point == "paper" else "",
        }


def la_ll_rows(by_method: dict[str, DetectorScores]) -> list[Row]:
    """Hedén's and Ohlsson's LA-LL networks, with their own thresholds and with fold 10's."""
    rows = []
    for name, specificity in LA_LL_POINTS:
        scores = by_method[name]
        assert isinstance(scores.detector, FittedDetector)
        as_shipped = replace(scores, detector=type(scores.detector)(specificity))
        rows.append(
            {
                "Method": name,
                "Specificity aimed at": specificity,
                "Sensitivity at exactly that": scores.at_specificity(
                    "LA-LL", specificity
                ).sensitivity("LA-LL"),
                "Sensitivity with the shipped threshold": as_shipped.sensitivity("LA-LL"),
                "Specificity with it": as_shipped.specificity("LA-LL"),
            }
        )
    return rows


def write_results(by_site: dict[str, dict[str, DetectorScores]]) -> None:
    rows = [
        row
        for site, methods in by_site.items()
        for name, scores in methods.items()
        for row in rows_of(site, name, scores)
    ]
    write_csv("published/comparison", rows)
    write_table("published/la_ll_baselines", la_ll_rows(by_site["ptbxl"]))
    plot_comparison(by_site["ptbxl"])


if __name__ == "__main__":
    write_results({site: site_scores(site) for site in corpus.SITE_NAMES})
