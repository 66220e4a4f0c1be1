"""Our swap detector: the networks' evidence, joined with how common each fault is."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from numbers import Real
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, InputError
from bspm_misplace.core.faults import (
    CHEST_FAULTS,
    FAULTS,
    LIMB_FAULTS,
    LOST_CHEST_LEAD,
    kind_of,
    leads_needed,
)
from bspm_misplace.core.network import Floats, load_weights
from bspm_misplace.detectors.interface import CannotJudge, Detector, likeliest_together
from bspm_misplace.detectors.swaps.batch import FEWEST_LEADS, BeatBatch
from bspm_misplace.detectors.swaps.evidence import LogOdds, Scales, Scorer, order_names
from bspm_misplace.detectors.swaps.network import (
    COLOUR_EXCHANGES,
    LIMB_SHUFFLES,
    RIGHT_LEG_FAULTS,
    swap_networks,
)
from bspm_misplace.detectors.swaps.order import order_of
from bspm_misplace.detectors.swaps.priors import alarm_scores, la_ll_threshold
from bspm_misplace.detectors.swaps.rules import RULES, Case, Rule, apply_rules
from bspm_misplace.detectors.swaps.serial import Comparison, compare

DEFAULT_ALARM_RATE = 1.0
LOWEST_ALARM_RATE, HIGHEST_ALARM_RATE = 0.05, 20.0

_AT_ONCE = 64  # Beats. More would leave the processor's cache.
# Of the chest orders that `FAULTS` does not name, the scores hold only the likeliest.
_MOST_OTHER_ORDERS, _LEAST_LOG_ODDS = 8, -12.0
_NAMED_ORDERS = [order_of(fault) for fault in CHEST_FAULTS]
_WEIGHT_FILES = {
    "beats": ["boundaries"],
    "detectors": [
        "swaps", "swap_variation", "swap_order", "swap_thresholds", "serial", "plausibility",
        "variants", "height",
    ],
}  # fmt: skip


class SwapDetector(Detector):
    """Names any wiring. A score is the wiring's log-odds against the right one.

    The scores hold each of `FAULTS` that the beat has the leads for, and up to eight other chest
    orders where those are not far-fetched.

    Args:
        alarm_rate: the per cent of routine ECGs that may raise any alarm.
        threshold: a score to use instead, such as a site's own.
        member: use only this member of the ensemble. Member ``k`` never saw PTB-XL's folds
            ``2k + 1`` and ``2k + 2``, so it can judge them.

    >>> from bspm_misplace.detectors.swaps import SwapDetector
    >>> SwapDetector().judge(bm.median_beat(bm.example_ecg("V1-V6"))).faults
    ('V1-V6',)
    """

    name = "ours"
    rules: Sequence[Rule] = RULES

    def __init__(
        self,
        alarm_rate: float = DEFAULT_ALARM_RATE,
        threshold: float | None = None,
        member: int | None = None,
    ) -> None:
        fitted = _fitted()
        members = range(len(fitted["thresholds"]) - 1)
        if member is not None and not (isinstance(member, int | np.integer) and member in members):
            raise InputError(f"member must be None or 0 to {members[-1]}, got {member!r}")
        if threshold is not None and not isinstance(threshold, Real):
            raise InputError(f"the swap threshold must be a number, got {threshold!r}")
        row = _fitted_row(member)
        self.scorer = _scorer(member)
        self.alarm_threshold = (
            float(np.interp(checked_rate(alarm_rate), fitted["rates"], fitted["thresholds"][row]))
            if threshold is None
            else threshold
        )

    def threshold(self, fault: str) -> float:
        return la_ll_threshold(self.alarm_threshold) if fault == "LA-LL" else self.alarm_threshold

    def decide(self, scores: Mapping[str, float]) -> tuple[str, ...]:
        return self.named(scores, alarm_scores(scores))

    def named(self, scores: Mapping[str, float], alarms: Mapping[str, float]) -> tuple[str, ...]:
        """The likeliest faults among those whose ``alarms`` are above the threshold."""
        raised = [fault for fault, score in alarms.items() if score > self.alarm_threshold]
        return likeliest_together({fault: scores[fault] for fault in raised})

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        if previous is not None:
            return self.compare(beat, previous, self.score(beat)).current
        if scores := self.score_many([beat])[0]:
            return scores
        raise _too_few_leads()

    def score_many(self, beats: Sequence[Beat]) -> list[dict[str, float]]:
        """`score` for each beat; an empty dict where it would raise `CannotJudge`."""
        cases = map(Case, beats, self.network_scores(beats))
        return [dict(apply_rules(case, self.rules).scores) for case in cases]

    def network_scores(self, beats: Sequence[Beat]) -> list[dict[str, float]]:
        """`score_many` before any rule."""
        return score_beats(self.scorer, beats)

    def compare(self, beat: Beat, previous: Beat, scores: dict[str, float]) -> Comparison:
        """Sharpen the beat's own ``scores``, and the previous beat's, each by the other ECG."""
        return compare(beat, previous, scores, self.score(previous))


def _fitted_row(member: int | None) -> int:
    """The ensemble's scales and thresholds come first, and then each member's."""
    return 0 if member is None else member + 1


@cache
def _scorer(member: int | None) -> Scorer:
    row = _fitted_row(member)
    return Scorer(swap_networks(member), {name: _fitted()[name][row] for name in Scales._fields})


def score_beats(scorer: Scorer, beats: Sequence[Beat]) -> list[dict[str, float]]:
    """Each beat's scores by name, before any rule; none for a beat with too few leads."""
    judged = [_faults_for(_good_leads(beat)) for beat in beats]
    usable = [number for number, faults in enumerate(judged) if faults]
    scores: list[dict[str, float]] = [{} for _ in beats]
    for first in range(0, len(usable), _AT_ONCE):
        numbers = usable[first : first + _AT_ONCE]
        log_odds = scorer(BeatBatch.of([beats[number] for number in numbers]))
        for number, *own in zip(numbers, *log_odds, strict=True):
            scores[number] = _named_scores(LogOdds(*own), judged[number])
    return scores


def _named_scores(log_odds: LogOdds, judged: Sequence[str]) -> dict[str, float]:
    limb = _by_name(LIMB_SHUFFLES, log_odds.limb) | _by_name(RIGHT_LEG_FAULTS, log_odds.right_leg)
    limb = limb if "RA-LA" in judged else {}
    chest = _by_name(CHEST_FAULTS, log_odds.chest[_NAMED_ORDERS]) | _likeliest(log_odds.chest)
    colour = _by_name(COLOUR_EXCHANGES, log_odds.colour)
    colour |= _by_name(tuple(LOST_CHEST_LEAD), log_odds.lost_lead)
    # So far these are against all the other wirings together, not against the right one alone.
    others = sum(float(np.logaddexp.reduce([0.0, *kind.values()])) for kind in (limb, chest))
    scores = limb | chest | {fault: score + others for fault, score in colour.items()}
    named = {fault: scores[fault] for fault in judged}
    return named | {order: score for order, score in chest.items() if order not in CHEST_FAULTS}


def _by_name(faults: Sequence[str], scores: Floats) -> dict[str, float]:
    return dict(zip(faults, scores.tolist(), strict=True))


def _likeliest(chest: Floats) -> dict[str, float]:
    orders = np.flatnonzero(chest > _LEAST_LOG_ODDS)
    best = orders[np.argsort(-chest[orders])[:_MOST_OTHER_ORDERS]]
    return {order_names()[order]: float(chest[order]) for order in best}


def judged_faults(beat: Beat) -> Sequence[str]:
    """Those of `FAULTS` whose leads the beat has, so that a bad lead cannot become a swap."""
    if faults := _faults_for(_good_leads(beat)):
        return faults
    raise _too_few_leads()


def _good_leads(beat: Beat) -> frozenset[str]:
    return frozenset(filter(beat.has_lead, INDEPENDENT_LEADS))


@cache
def _faults_for(good: frozenset[str]) -> tuple[str, ...]:
    if len(good) < FEWEST_LEADS:
        return LIMB_FAULTS if good >= {"I", "II"} else ()
    needs = {fault: leads_needed(fault) for fault in FAULTS}
    if len(good.intersection(CHEST_LEADS)) >= 4:
        needs["chest-reversed"] = frozenset()
    return tuple(fault for fault, leads in needs.items() if leads <= good)


def _too_few_leads() -> CannotJudge:
    return CannotJudge(f"neither both of I and II nor {FEWEST_LEADS} other leads are usable")


def unjudged_kinds(scores: Mapping[str, float]) -> list[str]:
    """Which of "limb" and "chest" have a fault that could not be scored."""
    left = {kind_of(fault) for fault in FAULTS if fault not in scores}
    return [kind for kind in ("limb", "chest") if kind in left]


def checked_rate(alarm_rate: float) -> float:
    if isinstance(alarm_rate, bool) or not isinstance(alarm_rate, Real):
        raise InputError(f"the alarm rate must be a number of per cent, got {alarm_rate!r}")
    if not LOWEST_ALARM_RATE <= alarm_rate <= HIGHEST_ALARM_RATE:
        raise InputError(
            f"the alarm rate must be {LOWEST_ALARM_RATE:g} to {HIGHEST_ALARM_RATE:g} per cent, "
            f"got {alarm_rate:g}"
        )
    return alarm_rate


def expected_alarm_shares() -> dict[str, float]:
    """How the false alarms of routine ECGs divide among `FAULTS`."""
    return dict.fromkeys(FAULTS, 0.0) | _fitted()["settings"]["alarm_shares"]


@cache
def weights_id() -> str:
    """A short digest of every weight that a screening row or a calibration depends on."""
    digest = hashlib.sha256()
    for part, names in _WEIGHT_FILES.items():
        for name in names:
            digest.update((files(f"bspm_misplace.{part}") / "weights" / f"{name}.npz").read_bytes())
    return digest.hexdigest()[:12]


def _fitted() -> dict[str, Any]:
    return load_weights("bspm_misplace.detectors", "swap_thresholds")
