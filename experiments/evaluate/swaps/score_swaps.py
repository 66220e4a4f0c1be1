"""Swaps put into real ECGs by algebra and judged by `check`, on fold 10 and the other sites."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core import CHEST_LEADS, faults
from bspm_misplace.detectors.swaps import prevalence, weights_id
from bspm_misplace.detectors.swaps.evidence import order_names
from bspm_misplace.detectors.swaps.network import COLOUR_EXCHANGES, LIMB_SHUFFLES
from bspm_misplace.report.calibration import Calibration
from experiments.common import corpus
from experiments.common.tables import Share, share, write_table

FOLD_10, AT_ONE_PER_CENT = "PTB-XL fold 10", "Fold 10 at exactly 1 % alarms"
ALARMS, NO_P_WAVE = "Alarms", "LA-LL without a P wave"
LIMB_ALARMS, BOTH = "Limb leads alone: alarms", "A limb swap and a random chest order"
SINGLY = ("RA-LA", "RA-LL", "RA-RL", "LA-RL", "LA-LL")
NEIGHBOURS = "Chest neighbours"
HARD_ROWS = (ALARMS, "LA-LL", NEIGHBOURS)
GROUPS: dict[str, Sequence[str]] = {
    **{fault: [fault] for fault in SINGLY},
    "Other limb swaps": [fault for fault in faults.LIMB_FAULTS if fault not in SINGLY],
    NEIGHBOURS: faults.CHEST_NEIGHBOURS,
    "Chest wires two apart, or reversed": ["V1-V3", "V2-V4", "V3-V5", "V4-V6", "chest-reversed"],
    "Chest wires three or more apart": faults.DISTANT_CHEST_FAULTS,
    "Same-colour wires that can be undone": COLOUR_EXCHANGES,
    "Same-colour wires with the right leg": list(faults.LOST_CHEST_LEAD),
}
SUBGROUPS = {
    "Paced": {"PACE"},
    "Atrial fibrillation": {"AFIB"},
    "Complete bundle branch block": {"CLBBB", "CRBBB"},
}
LBBB_IN_HEADERS = ("164909002", "Complete left bundle branch block")  # SNOMED's code; LUDB's words.
# Detector, data, alarms, RA-LA, RA-LL, LA-LL, chest neighbours. None of these was run by us.
QUOTED = [
    ("Hedén 1996 (quoted)", "Lund", 0.44, "", "", 57.6, 71.8),
    ("Han 2014 (quoted)", "its own", 0.7, "93.8 (limbs)", "", "", 56.5),
    ("de Bie 2014 (quoted)", "its own", 1.4, "90 (mean of seven)", "", 22, ""),
    ("Huang 2024, its default (quoted)", FOLD_10, 6.3, 99.6, 99.5, 94.6, 98.2),
    ("Huang 2024, threshold raised (quoted)", FOLD_10, 1.0, 98.2, 99.3, 73.2, 68.4),
    ("ECG-LeadCheck 2026, self-reported (quoted)", FOLD_10, 1.1, 99.1, 99.6, 94.0, 93.0),
]
HEADLINE = (ALARMS, "RA-LA", "RA-LL", "LA-LL", NEIGHBOURS)


class Version(NamedTuple):
    """One way to alter an ECG, and the row of the table that it counts for."""

    row: str
    faults: tuple[str, ...] = ()
    limb_leads_only: bool = False


class Finding(NamedTuple):
    record: corpus.Record
    version: Version
    probabilities: dict[str, float]  # Of the faults that the report gives.
    doubts_la_ll: bool

    @property
    def counts(self) -> bool:
        """Whether the faults were all named; or, for an unaltered ECG, whether any was."""
        wanted = set(self.version.faults)
        return wanted <= self.probabilities.keys() if wanted else bool(self.probabilities)


def versions(number: int, is_large_site: bool) -> list[Version]:
    """Each ECG gets one fault of a group, in turn. A small site gets all five chest neighbours,
    and a large one gets the easier rows in only every third ECG."""
    found = [Version(ALARMS)]
    for row, group in GROUPS.items():
        is_whole = row == NEIGHBOURS and not is_large_site
        turn = number // 3 if is_large_site and row not in HARD_ROWS else number
        found += [Version(row, (f,)) for f in (group if is_whole else [group[turn % len(group)]])]
    orders = np.random.default_rng(number).choice(order_names()[1:], 2).tolist()
    found += [
        Version("A random chest order", (orders[0],)),
        Version(BOTH, (LIMB_SHUFFLES[number % len(LIMB_SHUFFLES)], orders[1])),
        Version(LIMB_ALARMS, (), limb_leads_only=True),
        Version("Limb leads alone: RA-LA", ("RA-LA",), limb_leads_only=True),
        Version("Limb leads alone: LA-LL", ("LA-LL",), limb_leads_only=True),
    ]
    return [v for v in found if v.row in HARD_ROWS] if is_large_site and number % 3 else found


def altered(ecg: bm.ECG, version: Version, number: int) -> bm.ECG:
    """A right-leg swap leaves up to 50 µV between the legs; a sixth of them leave nothing."""
    remainder_uv = max(0.0, np.random.default_rng(number).uniform(-10, 50))
    for fault in version.faults:
        ecg = bm.apply_fault(ecg, fault, remainder_uv)
    return ecg.without(CHEST_LEADS) if version.limb_leads_only else ecg


def judged(
    records: Sequence[corpus.Record], checkers: Sequence[bm.Checker], is_large_site: bool
) -> list[list[Finding]]:
    """Each checker's findings. The strictest must come first: a later one is asked only about the
    ECGs that it could judge otherwise."""
    findings: list[list[Finding]] = [[] for _ in checkers]
    for number, record in enumerate(records):
        ecg, wanted = bm.read_ecg(record.path), versions(number, is_large_site)
        ecgs = {version: altered(ecg, version, number) for version in wanted}
        latest: dict[Version, Finding] = {}
        for checker, found in zip(checkers, findings, strict=True):
            asked = [v for v in wanted if v not in latest or not latest[v].counts]
            for version, report in zip(asked, checker.many(map(ecgs.get, asked)), strict=True):
                named = {swap.fault: swap.probability for swap in report.swaps}
                doubts = any("(LA-LL) is hard to see" in note for note in report.notes)
                latest[version] = Finding(record, version, named, doubts)
            found += latest.values()
    return findings


def one_per_cent_checker(records: Sequence[corpus.Record]) -> bm.Checker:
    """A checker whose threshold makes 1 % of these ECGs raise an alarm, to the nearest ECG."""
    checker = bm.Checker()
    parts = (records[first : first + 64] for first in range(0, len(records), 64))
    reports = (r for part in parts for r in checker.many(bm.read_ecg(one.path) for one in part))
    scores = sorted((r.swap_score for r in reports if r.swap_score is not None), reverse=True)
    alarms = round(len(records) / 100)
    threshold = (scores[alarms - 1] + scores[alarms]) / 2
    return bm.Checker(calibration=Calibration(threshold, 0.5, 1.0, len(records), 0, weights_id()))


def share_of(findings: Sequence[Finding], hits: Iterable[bool] | None = None) -> Share:
    hits = [finding.counts for finding in findings] if hits is None else list(hits)
    return share(hits, [finding.record.patient for finding in findings])


@cache
def without_p_wave() -> set[Path]:
    """The records in whose median beat the package finds none."""
    folds = {"ptbxl": [corpus.TEST_FOLD]}
    pairs = [pair for site in corpus.SITE_NAMES for pair in corpus.beats(site, folds.get(site))]
    return {record.path for record, beat in pairs if not beat.waves.has_p}


def by_row(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    rows = defaultdict(list)
    for finding in findings:
        rows[finding.version.row].append(finding)
        if finding.version.row == "LA-LL":
            rows[NO_P_WAVE] += [finding] * (finding.record.path in without_p_wave())
    return rows


def sensitivity_rows(sites: Mapping[str, list[Finding]]) -> list[dict[str, Any]]:
    rows = {site: by_row(findings) for site, findings in sites.items()}
    return [
        {"Share of ECGs, %": row} | {site: share_of(found[row]) for site, found in rows.items()}
        for row in rows[FOLD_10]
    ]


def wording_rows(sites: Mapping[str, list[Finding]]) -> list[dict[str, Any]]:
    """What the report says beside the name."""
    table: defaultdict[str, dict[str, Share]] = defaultdict(dict)
    for site, findings in sites.items():
        rows = by_row(findings)
        named = [f for f in findings if f.version.faults and f.counts]
        missed = [finding for finding in rows["LA-LL"] if not finding.counts]
        questions = {
            "RA-LA: probability at least 0.5": (
                rows["RA-LA"], [f.probabilities.get("RA-LA", 0) >= 0.5 for f in rows["RA-LA"]]
            ),
            "Rightly named swaps: a further swap is given": (
                named, [len(f.probabilities) > len(f.version.faults) for f in named]
            ),
            "Missed LA-LL: said to be hard to see": (missed, [f.doubts_la_ll for f in missed]),
            "Unaltered: LA-LL said to be hard to see": (
                rows[ALARMS], [f.doubts_la_ll for f in rows[ALARMS]]
            ),
        }  # fmt: skip
        for question, (asked, hits) in questions.items():
            if asked:
                table[question][site] = share_of(asked, hits)
    return [{"Share of ECGs, %": question} | shares for question, shares in table.items()]


def subgroup_rows(findings: list[Finding]) -> list[dict[str, Any]]:
    table = []
    for name, codes in SUBGROUPS.items():
        rows = by_row(finding for finding in findings if codes.intersection(finding.record.codes))
        shares = {f"{row}, %": share_of(rows[row]) for row in HEADLINE if row != "RA-LL"}
        table.append({FOLD_10: name, "ECGs": len(rows[ALARMS]), **shares})
    return table


def lbbb_rows() -> list[dict[str, Any]]:
    """Complete left bundle branch block, whose abrupt change from V4 to V6 could pass for a swap.

    Each of PTB-XL's is judged by networks that never saw its fold.
    """
    of_ptbxl = [record for record in corpus.records("ptbxl") if "CLBBB" in record.codes]
    groups = {
        "PTB-XL folds 1-9": [record for record in of_ptbxl if record.fold != corpus.TEST_FOLD],
        FOLD_10: [record for record in of_ptbxl if record.fold == corpus.TEST_FOLD],
        "Chapman, LUDB and the tuning set": [
            record
            for site in ("chapman", "ludb", "tuning")
            for record in corpus.records(site)
            if any(sign in record.path.read_text(encoding="utf-8") for sign in LBBB_IN_HEADERS)
        ],
    }
    rows = []
    for name, records in groups.items():
        alarms, swapped = [], []
        for record in records:
            ecg, checker = (
                bm.read_ecg(record.path),
                bm.Checker(member=corpus.member_without(record.fold)),
            )
            own, other = checker.many([ecg, bm.apply_fault(ecg, "V5-V6")])
            alarms += own.swaps
            swapped += [swap for swap in other.swaps if swap.fault == "V5-V6"]
        of_v5_v6 = [swap for swap in alarms if swap.fault == "V5-V6"]
        rows.append(
            {
                "Left bundle branch block": name,
                "ECGs": len(records),
                "Alarms": len(alarms),
                "Of V5-V6": len(of_v5_v6),
                "Of V5-V6 and `likely`": sum(swap.is_likely for swap in of_v5_v6),
                "V5-V6 put in: named": len(swapped),
                "Named with a warning": sum("is wide" in swap.evidence for swap in swapped),
            }
        )
    return rows


def reliability_rows(findings: list[Finding]) -> list[dict[str, Any]]:
    """At Hedén's prevalence. PTB-XL's own real swaps count as false, so this is a lower bound."""
    alarms = []
    for finding in findings:
        row, true = finding.version.row, finding.version.faults
        if row == ALARMS or row in GROUPS:
            weight = prevalence(true[0]) * len(GROUPS[row]) if true else 1.0
            weight *= 1 if row in HARD_ROWS else 3
            alarms += [(p, fault in true, weight) for fault, p in finding.probabilities.items()]
    stated, is_right, weights = np.array(alarms).T
    rows = []
    for low, high in pairwise((0, 0.5, 0.9, 0.99, 1)):
        within = weights * ((stated > low) & (stated <= high))
        if within.any():
            rows.append(
                {
                    "Stated probability": f"{low} to {high}",
                    "Share of alarms, %": round(100 * within.sum() / weights.sum(), 1),
                    "Mean stated, %": round(100 * np.average(stated, weights=within), 1),
                    "Right, at least, %": round(100 * np.average(is_right, weights=within), 1),
                }
            )
    return rows


def headline_rows(sites: Mapping[str, list[Finding]]) -> list[dict[str, Any]]:
    rows = {site: by_row(findings) for site, findings in sites.items()}
    ours = [
        ("bspm_misplace", site, *(round(100 * share_of(found[k]).value, 1) for k in HEADLINE))
        for site, found in rows.items()
    ]
    columns = ("Detector", "Recorded ECGs, simulated swaps", *(f"{key}, %" for key in HEADLINE))
    return [dict(zip(columns, row, strict=True)) for row in ours + QUOTED]


def main() -> None:
    records = corpus.records("ptbxl", [corpus.TEST_FOLD])
    checkers = {AT_ONE_PER_CENT: one_per_cent_checker(records), FOLD_10: bm.Checker()}
    order = sorted(checkers, key=lambda name: -checkers[name].detector.alarm_threshold)
    found = dict(zip(order, judged(records, [checkers[n] for n in order], True), strict=True))
    others = {
        name: judged(corpus.records(site), [bm.Checker()], is_large_site=False)[0]
        for site, name in corpus.SITE_NAMES.items()
        if site != "ptbxl"
    }
    with_defaults = {FOLD_10: found[FOLD_10]} | others
    sites = {AT_ONE_PER_CENT: found[AT_ONE_PER_CENT]} | with_defaults
    pooled = [finding for findings in others.values() for finding in findings]
    write_table("swaps/swaps", sensitivity_rows(sites | {"The three sites together": pooled}))
    write_table("swaps/swap_headlines", headline_rows(sites))
    write_table("swaps/swap_wording", wording_rows(with_defaults))
    write_table("swaps/swap_subgroups", subgroup_rows(found[FOLD_10]))
    write_table("swaps/swap_lbbb", lbbb_rows())
    write_table("swaps/swap_reliability", reliability_rows(found[FOLD_10]))


if __name__ == "__main__":
    main()
