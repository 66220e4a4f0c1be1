"""The recorded ECGs that the report is scored on, and their reports."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import bspm_misplace as bm
from bspm_misplace.report import Checker
from experiments.common import corpus
from experiments.common.corpus import Record
from experiments.common.tables import Share, share

Alteration = Callable[[bm.ECG, Generator], bm.ECG]
_BATCH = 64


class Site(NamedTuple):
    name: str
    records: list[Record]
    ecgs: list[bm.ECG]

    def share(self, hits: Sequence[bool]) -> Share:
        """The share of hits, one for each record, with an interval by patient."""
        return share(hits, [record.patient for record in self.records])

    def reports(self, alter: Alteration | None = None) -> Iterator[bm.Report]:
        """What `check` says with its defaults, of each ECG or of an altered copy."""
        checker, rng = Checker(), np.random.default_rng(0)
        for first in range(0, len(self.ecgs), _BATCH):
            batch = self.ecgs[first : first + _BATCH]
            yield from checker.many(alter(ecg, rng) if alter else ecg for ecg in batch)


def load_site(name: str, records: list[Record], most: int | None = None) -> Site:
    """``most`` keeps so many of the records, evenly spread."""
    if most is not None and most < len(records):
        records = [records[row] for row in np.linspace(0, len(records) - 1, most, dtype=int)]
    return Site(name, records, [bm.read_ecg(record.path, duration=10) for record in records])


def scored_sites(most: int | None = None, choosing: bool = False) -> Iterator[Site]:
    """The test sites; or, with ``choosing``, the ECGs that a design may be chosen on."""
    if choosing:
        yield load_site("PTB-XL fold 9", corpus.records("ptbxl", [corpus.CHOOSING_FOLD]), most)
        yield load_site("Tuning sites", corpus.records("tuning"), most)
        return
    yield load_site("PTB-XL fold 10", corpus.records("ptbxl", [corpus.TEST_FOLD]), most)
    for site in ("chapman", "samitrop", "ludb"):
        yield load_site(corpus.SITE_NAMES[site], corpus.records(site), most)
    yield load_site("Children", corpus.records("children"), most)


def options(description: str | None, most: int | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--most", type=int, default=most, help="ECGs of each site")
    parser.add_argument(
        "--choosing", action="store_true", help="only print, for fold 9 and the tuning sites"
    )
    return parser.parse_args()
