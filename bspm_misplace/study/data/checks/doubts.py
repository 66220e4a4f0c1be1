"""What a cohort as a whole shows to be wrong with its files, its layout or its options.

One odd beat may be a sick heart. Most of a cohort's being odd in one way is a mistake.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.layout import MOVED_LEADS, RIGHT_SPACE, Layout
from bspm_misplace.detectors.plausibility import misfits
from bspm_misplace.detectors.swaps import SwapDetector
from bspm_misplace.io.maps import order
from bspm_misplace.study.data.sources import Candidate
from bspm_misplace.study.data.subjects import Subject

_BATCH = 32
_MANY, _FEWEST_OF_MANY = 1 / 3, 3
# Limits for a cohort's median, which a cohort with bundle branch block still keeps.
_QRS_MS, _HEART_RATE, _CHEST_MV = (62, 175), (42, 130), (0.25, 8.0)
_OTHER_UNIT = 20  # Times the cohort's median size, or that much smaller.


class OrderCheck:
    """Whether the maps that have no layout are in the Dalhousie order."""

    def __init__(self) -> None:
        self._roughness: list[order.Roughness] = []
        self._refused: list[Candidate] = []
        self.count = 0

    def add(self, one: Candidate) -> None:
        self.count += one.roughness is not None or one.out_of_order
        self._roughness += [one.roughness] if one.roughness else []
        self._refused += [one] if one.out_of_order else []

    def require_order(self) -> None:
        """Raise InputError, with the likely cause, where they are plainly not."""
        most_are_refused = len(self._refused) > self.count / 2
        if len(self._roughness) > self.count / 2 and (cause := order.wrong_order(self._roughness)):
            raise order.order_error("these maps", self._roughness[0].n_nodes, cause)
        if most_are_refused:
            first = self._refused[0]
            count = f"{len(self._refused)} of the {self.count} maps read are like {first.name}"
            raise order.NodeOrderError(f"{count}: {first.reason}")


class SignalCheck:
    """Whether the subjects' leads look like ECGs, rightly wired, scaled and timed."""

    def __init__(self, layout: Layout | None, noun: str) -> None:
        self._layout, self._noun = layout, noun
        self._waiting: list[Beat] = []
        self._findings: Counter[str] = Counter()
        self._qrs_ms: list[float] = []
        self._heart_rates: list[float] = []
        self._sizes_mv: list[float] = []

    def add(self, subject: Subject) -> None:
        beat = subject.beat(RIGHT_SPACE)
        self._qrs_ms.append(1000 * (beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs)
        self._heart_rates += [60 / beat.rr] if beat.rr else []
        chest = beat.stack([lead for lead in CHEST_LEADS if lead in beat.leads])
        self._sizes_mv.append(float(np.median(np.ptp(chest, axis=1))))
        if self._layout is not None:
            self._findings.update(_out_of_column(subject, self._layout))
        self._waiting.append(beat)
        if len(self._waiting) == _BATCH:
            self._judge_waiting()

    def _judge_waiting(self) -> None:
        detector = SwapDetector()
        beats, self._waiting = self._waiting, []
        for misfit, scores in zip(misfits(beats), detector.score_many(beats), strict=True):
            if misfit:
                self._findings[misfit] += 1
            elif faults := detector.decide(scores):
                self._findings["swapped"] += 1
                self._findings[f"swap {' and '.join(faults)}"] += 1

    def warnings(self) -> list[str]:
        if self._waiting:
            self._judge_waiting()
        return [*self._wiring_warnings(), *self._scale_warnings()]

    def _wiring_warnings(self) -> Iterator[str]:
        found, total = self._findings, len(self._qrs_ms)
        many = max(_FEWEST_OF_MANY, _MANY * total)
        check = "the layout's channels, which count from 1" if self._layout else "their channels"

        def share(count: int) -> str:
            return f"{count} of the {total} {self._noun}"

        odd = found["negated"] + found["no-wiring"] + found["swapped"]
        swaps = Counter({key: n for key, n in found.items() if key.startswith("swap ")})
        if found["negated"] >= many:
            yield f"{share(found['negated'])} look inverted: check the sign of their potentials"
        elif swaps and (commonest := swaps.most_common(1)[0])[1] >= many:
            yield f"{share(commonest[1])} look like the {commonest[0]}: check {check}"
        elif odd >= max(many, total / 2):
            yield f"{share(odd)} do not look like rightly wired ECGs: check {check}"
        for lead in MOVED_LEADS:
            if found[lead] >= max(many, total / 2):
                yield (
                    f"in {share(found[lead])}, {lead} does not change step by step as it rises: "
                    "check its rows in the layout"
                )

    def _scale_warnings(self) -> Iterator[str]:
        qrs_ms, size = np.median(self._qrs_ms), np.median(self._sizes_mv)
        rate = np.median(self._heart_rates or [_HEART_RATE[0]])
        if not _QRS_MS[0] <= qrs_ms <= _QRS_MS[1]:
            yield f"the typical QRS lasts {qrs_ms:.0f} ms: check the sampling rate (--fs)"
        elif not _HEART_RATE[0] <= rate <= _HEART_RATE[1]:
            yield f"the typical heart rate is {rate:.0f} a minute: check the sampling rate (--fs)"
        if not _CHEST_MV[0] <= size <= _CHEST_MV[1]:
            yield f"the typical chest lead spans {size:.3g} mV: check the unit (--units)"
        sizes = np.array(self._sizes_mv)
        if count := ((sizes > _OTHER_UNIT * size) | (sizes < size / _OTHER_UNIT)).sum():
            yield (
                f"{count} {self._noun} are over {_OTHER_UNIT} times larger or smaller than the "
                "others: check their unit"
            )


def _out_of_column(subject: Subject, layout: Layout) -> Iterator[str]:
    """Those of V1 and V2 whose sites, from the right one up, are not each nearest to the next."""
    for lead in MOVED_LEADS:
        spaces = [RIGHT_SPACE, *(site.ics for site in layout.raised if site.lead == lead)]
        if len(spaces) < 3:
            continue
        column = np.array([subject.beat(ics).lead(lead) for ics in spaces])
        steps = np.linalg.norm(column[1:] - column[:-1], axis=1)
        double_steps = np.linalg.norm(column[2:] - column[:-2], axis=1)
        if (double_steps < np.maximum(steps[1:], steps[:-1])).any():
            yield lead
