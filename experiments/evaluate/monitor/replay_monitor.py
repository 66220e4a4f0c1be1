"""Replay PTB-XL's fold 10 through the monitor, with a swap that starts and ends mid-stream.

A record lasts 10 s, so a longer stream is made by drawing its heart cycles at random. Unlike a
loop, that gives each window other beats, so that flicker can show.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.beats import find_beats
from bspm_misplace.core import ECG, FAULTS, apply_fault
from bspm_misplace.detectors.published.de_bie import DeBie
from bspm_misplace.io import read_ecg
from bspm_misplace.monitor.stream import Monitor
from bspm_misplace.monitor.status import Status
from experiments.common import corpus
from experiments.common.tables import share, write_csv, write_markdown

STREAMS = {"ours": 540, "de-bie": 330}  # 30 for each fault that the method knows.
FAULTS_OF = {"ours": FAULTS, "de-bie": DeBie.faults}
PHASE_SECONDS, AIM_SECONDS = 15.0, 10.0


class Outcome(NamedTuple):
    """Delays are in seconds, NaN where there was nothing to time and infinite for never."""

    early_warning: bool
    to_warn: float
    to_clear: float
    wrong_name: bool
    flicker: bool
    signal_alarm: bool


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


def outcome(changes: Sequence[Status], fault: str, start: float, end: float) -> Outcome:
    early = {name for status in changes if status.time <= start for name in status.faults}
    before = {lead for status in changes if status.time <= start for lead in status.problems}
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
    return Outcome(
        early_warning=bool(early),
        to_warn=to_warn,
        to_clear=to_clear,
        wrong_name=any(set(status.faults) - early - {fault} for status in changes),
        flicker=len(flips) > 2 or to_clear < 0,
        signal_alarm=any(status.problems.keys() - before for status in changes),
    )


def replay(ecg: ECG, method: str) -> list[Status]:
    return Monitor(ecg.fs, ecg.leads, method=method).push(ecg.signals)


def summary(outcomes: Sequence[Outcome], patients: Sequence[str]) -> dict[str, Any]:
    table = Outcome(*np.array(outcomes).T)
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
    }


def score(method: str, records: Sequence[corpus.Record]) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    drawn = [records[row] for row in rng.permutation(len(records))[: STREAMS[method]]]
    outcomes = []
    for number, record in enumerate(drawn):
        fault = FAULTS_OF[method][number % len(FAULTS_OF[method])]
        stream, start, end = swapped_stream(read_ecg(record.path), fault, rng)
        outcomes.append(outcome(replay(stream, method), fault, start, end))
    unaltered = [any(s.faults for s in replay(read_ecg(r.path), method)) for r in records]
    return {
        "Streams": len(drawn),
        **summary(outcomes, [record.patient for record in drawn]),
        "Unaltered 10 s records": len(records),
        "Of those, with a warning, %": share(unaltered, [record.patient for record in records]),
    }


def main() -> None:
    records = corpus.records("ptbxl", [corpus.TEST_FOLD])
    scores = {method: score(method, records) for method in STREAMS}
    origin = "recorded heart cycles in random order, simulated swaps"
    write_csv("swaps/monitor", [{"origin": origin, "method": m} | row for m, row in scores.items()])
    write_markdown(
        "swaps/monitor",
        [{"Measure": name} | {m: scores[m][name] for m in scores} for name in scores["ours"]],
    )


if __name__ == "__main__":
    main()
