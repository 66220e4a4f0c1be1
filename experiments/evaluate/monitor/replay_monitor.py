"""Replay PTB-XL's fold 10 through the monitor, with a swap that starts and ends mid-stream.

A record lasts 10 s, so a longer stream is made by drawing its heart cycles at random. Unlike a
loop, that gives each window other beats, so that flicker can show.
"""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.beats import find_beats
from bspm_misplace.core import ECG, LIMB_LEADS, STANDARD_LEADS, apply_fault
from bspm_misplace.core.faults import (
    COLOUR_FAULTS,
    COMMON_FAULTS,
    DISTANT_CHEST_FAULTS,
    LIMB_FAULTS,
)
from bspm_misplace.core.variants import VARIANTS
from bspm_misplace.detectors.published.de_bie import DeBie
from bspm_misplace.io import read_ecg
from bspm_misplace.monitor.status import Status
from bspm_misplace.monitor.stream import Monitor
from bspm_misplace.report import Checker
from bspm_misplace.torso.variants import simulate_variant
from experiments.common import corpus
from experiments.common.tables import share, write_table

PHASE_SECONDS, AIM_SECONDS = 15.0, 10.0
UNALTERED_RECORDS, VARIANT_RECORDS = 250, 40


class Setup(NamedTuple):
    """The faults are taken in turn."""

    method: str
    faults: Sequence[str]
    streams: int
    leads: Sequence[str] = STANDARD_LEADS


CHEST_ORDERS = ("chest-231456", "chest-123645", "chest-456123", "chest-214365")
RARE_FAULTS = (*DISTANT_CHEST_FAULTS, *COLOUR_FAULTS, *CHEST_ORDERS)
SETUPS = {
    "Ours, common swaps": Setup("ours", COMMON_FAULTS, 90),
    "Ours, rare wirings": Setup("ours", RARE_FAULTS, 48),
    "Ours, limb leads alone": Setup("ours", LIMB_FAULTS, 40, LIMB_LEADS),
    "de Bie's rules": Setup("de-bie", DeBie.faults, 44),
}


class Replay(NamedTuple):
    """Delays are in seconds, NaN where there was nothing to time and infinite for never."""

    early_warning: bool
    to_warn: float
    to_clear: float
    wrong_name: bool
    flicker: bool
    signal_alarm: bool
    refusal: bool


def lengthened(ecg: ECG, seconds: float, rng: np.random.Generator) -> ECG:
    """Cycles are cut before the P wave, and each starts at the level where the last one ended."""
    beats = find_beats(ecg)
    cuts = (beats[:-1] + 0.65 * np.diff(beats)).astype(int)
    cycles = [np.diff(ecg.signals[:, a : b + 1]) for a, b in pairwise(cuts)]
    cycles = cycles or [np.diff(ecg.signals)]
    length, steps = round(seconds * ecg.fs), np.empty((len(ecg.leads), 0))
    while steps.shape[1] < length:
        steps = np.hstack([steps, cycles[rng.integers(len(cycles))]])
    return ecg.with_signals(steps[:, :length].cumsum(axis=1))


def swapped_stream(ecg: ECG, fault: str, rng: np.random.Generator) -> tuple[ECG, float, float]:
    """Right, swapped and right again, with the swap's start and end off the monitor's grid."""
    start, end = PHASE_SECONDS * np.array([1, 2]) + rng.random(2)
    stream = lengthened(ecg, 3 * PHASE_SECONDS + 1, rng)
    part = slice(round(start * ecg.fs), round(end * ecg.fs))
    stream.signals[:, part] = apply_fault(stream, fault, rng.uniform(0, 50)).signals[:, part]
    return stream, start, end


def outcome(changes: Sequence[Status], fault: str, start: float, end: float) -> Replay:
    early = {name for status in changes if status.time <= start for name in status.faults}
    before = {lead for status in changes if status.time <= start for lead in status.problems}
    was_refused = any(status.reason for status in changes if status.time <= start)
    flips = [
        now.time
        for was, now in pairwise([Status(0, "waiting"), *changes])
        if (fault in was.faults) != (fault in now.faults)
    ]
    to_warn = to_clear = np.nan
    if fault not in early:
        to_warn = flips[0] - start if flips else np.inf
        if flips:
            to_clear = np.inf if len(flips) % 2 else flips[-1] - end
    return Replay(
        early_warning=bool(early),
        to_warn=to_warn,
        to_clear=to_clear,
        wrong_name=any(set(status.faults) - early - {fault} for status in changes),
        flicker=len(flips) > 2 or to_clear < 0,
        signal_alarm=any(status.problems.keys() - before for status in changes),
        refusal=not was_refused and any(status.reason for status in changes),
    )


def replay(ecg: ECG, setup: Setup) -> list[Status]:
    return Monitor(ecg.fs, setup.leads, method=setup.method).push(ecg.stack(setup.leads))


def summary(outcomes: Sequence[Replay], patients: Sequence[str]) -> dict[str, Any]:
    table = Replay(*np.array(outcomes).T)
    owners, found = np.array(patients), {}
    for name, delays in (("warn", np.array(table.to_warn)), ("clear", np.array(table.to_clear))):
        timed = ~np.isnan(delays)
        found[f"{name.capitalize()}s within 10 s, %"] = share(
            delays[timed] <= AIM_SECONDS, owners[timed]
        )
        found[f"Never {name}s, %"] = share(np.isinf(delays[timed]), owners[timed])
        for label, percentile in (("median", 50), ("95th percentile", 95)):
            delay = np.percentile(delays[np.isfinite(delays)], percentile)
            found[f"Delay to {name}, {label}, s"] = round(delay, 1)
    return found | {
        "Warning in the 15 s before the swap, %": share(table.early_warning, patients),
        "Another name at any later time, %": share(table.wrong_name, patients),
        "Flicker, %": share(table.flicker, patients),
        "New signal alarm after the swap starts, %": share(table.signal_alarm, patients),
        "New refusal to judge after the swap starts, %": share(table.refusal, patients),
    }


def swap_summary(setup: Setup, records: Sequence[corpus.Record]) -> dict[str, Any]:
    rng, drawn = np.random.default_rng(0), records[: setup.streams]
    outcomes = []
    for record, fault in zip(drawn, cycle(setup.faults)):
        stream, start, end = swapped_stream(read_ecg(record.path), fault, rng)
        outcomes.append(outcome(replay(stream, setup), fault, start, end))
    return {"Streams": len(drawn), **summary(outcomes, [record.patient for record in drawn])}


def unaltered_row(name: str, records: Sequence[corpus.Record]) -> dict[str, Any]:
    """Each record as it is, beside the report on the same leads."""
    setup, patients = SETUPS[name], [record.patient for record in records]
    ecgs = [read_ecg(record.path) for record in records]
    replays = [replay(ecg, setup) for ecg in ecgs]
    last = [changes[-1] if changes else Status(0, "waiting") for changes in replays]
    row = {
        "Monitor": name.removesuffix(", common swaps"),
        "Records": len(records),
        "A warning at any time, %": share(
            [any(s.state == "misplaced" for s in c) for c in replays], patients
        ),
        "Still waiting at 10 s, %": share([s.state == "waiting" for s in last], patients),
    }
    if setup.method != "ours":
        return row
    reports = Checker().many(ECG(ecg.stack(setup.leads), ecg.fs, setup.leads) for ecg in ecgs)
    agrees = [
        set(status.faults) == {swap.fault for swap in report.swaps}
        for status, report in zip(last, reports, strict=True)
    ]
    return row | {
        "At 10 s, names the report's swaps or none as it does, %": share(agrees, patients)
    }


def variant_row(variant: str, records: Sequence[corpus.Record]) -> dict[str, Any]:
    """Streams of 10 s that are expanded to the variant from their start."""
    reports = Checker().many(read_ecg(record.path) for record in records)
    standard = [report.ecg for report in reports if not (report.swaps or report.quality)]
    ecgs = (simulate_variant(ecg, variant, seed) for seed, ecg in enumerate(standard))
    replays = [replay(ecg, Setup("ours", (), 0)) for ecg in ecgs]
    return {
        "Expanded": f"`{variant}`",
        "Streams": len(replays),
        "Named within 10 s": sum(any(s.variant == variant for s in c) for c in replays),
        "Called a swap at any time": sum(any(s.faults for s in c) for c in replays),
    }


def main() -> None:
    fold = corpus.records("ptbxl", [corpus.TEST_FOLD])
    records = [fold[row] for row in np.random.default_rng(0).permutation(len(fold))]
    columns = {name: swap_summary(setup, records) for name, setup in SETUPS.items()}
    measures = next(iter(columns.values()))
    rows = [{"Measure": m} | {name: str(columns[name][m]) for name in SETUPS} for m in measures]
    write_table("monitor/monitor_swaps", rows)
    distinct = [name for name, setup in SETUPS.items() if setup.faults != RARE_FAULTS]
    rows = [unaltered_row(name, records[:UNALTERED_RECORDS]) for name in distinct]
    write_table("monitor/monitor_unaltered", rows)
    rows = [variant_row(variant, records[:VARIANT_RECORDS]) for variant in VARIANTS]
    write_table("monitor/monitor_variants", rows)


if __name__ == "__main__":
    main()
