"""What a cohort as a whole shows to be wrong with its files, its layout or its options.

One odd beat may be a sick heart. Most of a cohort's being odd in one way is a mistake.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median_low

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import CHEST_LEADS, Array
from bspm_misplace.core.surface.layout import MOVED_LEADS, RIGHT_SPACE, Layout
from bspm_misplace.detectors.plausibility import misfits
from bspm_misplace.detectors.swaps import SwapDetector
from bspm_misplace.io.maps import order
from bspm_misplace.study.data.sources import Candidate
from bspm_misplace.study.data.subjects import REMEDY, Subject

_BATCH = 32
_MANY, _FEWEST_OF_MANY = 1 / 3, 3
# Limits for a cohort's median, which a cohort with bundle branch block still keeps.
_QRS_MS, _QT_MS, _HEART_RATE, _CHEST_MV = (62, 180), (290, 600), (42, 130), (0.25, 8.0)
_NEARER = 0.95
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
        self._qt_ms: list[float] = []
        self._heart_rates: list[float] = []
        self._sizes_mv: list[float] = []
        self._distances: dict[str, Array] = {}

    def add(self, subject: Subject) -> None:
        beat = subject.given
        self._qrs_ms.append(1000 * (beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs)
        self._qt_ms.append(1000 * (beat.waves.t_off - beat.waves.qrs_on) / beat.fs)
        self._heart_rates += [60 / beat.rr] if beat.rr else []
        chest = beat.stack([lead for lead in CHEST_LEADS if lead in beat.leads])
        self._sizes_mv.append(float(np.median(np.ptp(chest, axis=1))))
        for lead in MOVED_LEADS:
            if self._layout and any(s.lead == lead and not s.move for s in subject.elsewhere):
                distances = _distances_in_column(subject, lead, self._layout)
                self._distances[lead] = self._distances.get(lead, 0) + distances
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
        for lead, distances in self._distances.items():
            if _is_out_of_line(distances):
                yield f"{lead} does not change step by step as it rises: check its layout rows"

    def _scale_warnings(self) -> Iterator[str]:
        for values, (least, most), words in (
            (self._qrs_ms, _QRS_MS, "QRS lasts {:.0f} ms"),
            (self._qt_ms, _QT_MS, "QT interval is {:.0f} ms"),
            (self._heart_rates, _HEART_RATE, "heart rate is {:.0f} a minute"),
        ):
            if values and not least <= (typical := np.median(values)) <= most:
                yield f"the typical {words.format(typical)}: check the sampling rate (--fs)"
                break
        size = np.median(self._sizes_mv)
        if not _CHEST_MV[0] <= size <= _CHEST_MV[1]:
            yield f"the typical chest lead spans {size:.3g} mV: check the unit (--units)"
        sizes = np.array(self._sizes_mv)
        if count := ((sizes > _OTHER_UNIT * size) | (sizes < size / _OTHER_UNIT)).sum():
            yield (
                f"{count} {self._noun} are over {_OTHER_UNIT} times larger or smaller than the "
                "others: check their unit"
            )


def shared_reference(flat_limbs: Sequence[str]) -> str:
    """A limb electrode that is flat in most maps is their reference. In a few, it is dead."""
    counts = Counter(flat_limbs)
    return next((name for name, count in counts.items() if count > len(flat_limbs) / 2), "")


def unlike_the_rest(channel_counts: Sequence[int], flat_limbs: Sequence[str]) -> list[str]:
    """For each map, why the others show it to be unusable; or ""."""
    usual, reference = median_low(channel_counts or [0]), shared_reference(flat_limbs)

    def reason(n_channels: int, flat_limb: str) -> str:
        if n_channels < usual:
            return (
                f"it has {n_channels} channels where most have {usual}, so the layout may count "
                "wrongly in it: keep a column for each channel, also a dead one"
            )
        return "" if flat_limb in ("", reference) else f"{flat_limb} is flat: {REMEDY}"

    return list(map(reason, channel_counts, flat_limbs))


def _distances_in_column(subject: Subject, lead: str, layout: Layout) -> Array:
    """Between each two sites of V1 or V2, from the right one up, as a share of their size."""
    spaces = [RIGHT_SPACE, *(site.ics for site in layout.raised if site.lead == lead)]
    column = np.array([subject.beat(ics).lead(lead) for ics in spaces])
    return np.linalg.norm(column[:, None] - column, axis=2) / (np.linalg.norm(column) + 1e-30)


def _is_out_of_line(distances: Array) -> bool:
    """Whether a site is nearer to the next but one than to the one between."""
    steps, double_steps = distances.diagonal(1), distances.diagonal(2)
    return bool((double_steps < _NEARER * np.maximum(steps[1:], steps[:-1])).any())
