"""Our swap detector: the network's evidence, joined with how common each fault is."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.lead_faults import limb_swings
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Array, InputError
from bspm_misplace.core.faults import COMMON_FAULTS as FAULTS
from bspm_misplace.core.faults import FAULTS as ALL_FAULTS
from bspm_misplace.core.faults import LIMB_FAULTS, kind_of, leads_needed
from bspm_misplace.core.network import Network, load_weights
from bspm_misplace.detectors.inputs import beat_view
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.swaps.network import swap_evidence
from bspm_misplace.detectors.swaps.serial import Comparison, compare

DEFAULT_ALARM_RATE = 1.0
LOWEST_ALARM_RATE, HIGHEST_ALARM_RATE = 0.05, 20.0
FEWEST_LEADS = 5

# Swaps that Hedén et al. 1996 counted in 11,432 ECGs. They do not break down their 14
# others, so we share those among the rest, with more for the plain exchanges of two limb wires.
HEDEN_TOTAL = 11_432
HEDEN_COUNTS = {
    "RA-LA": 47, "LA-LL": 12, "RA-RL": 31, "V1-V2": 3, "V2-V3": 16, "V3-V4": 6, "V4-V5": 11,
    "V5-V6": 68,
}  # fmt: skip
_COUNTS = dict.fromkeys(FAULTS, 1) | {"RA-LL": 4, "LA-RL": 2} | HEDEN_COUNTS
PREVALENCE = {fault: count / HEDEN_TOTAL for fault, count in _COUNTS.items()}
# Three V1-V2 swaps are too few to rely on. Beside V5-V6, PTB-XL's folds 1-9 suggest about 12.
LOG_PRIOR = np.log(list((_COUNTS | {"V1-V2": 12}).values())) - np.log(HEDEN_TOTAL)
# A limb lead this flat is a right-leg swap, whatever the network makes of the other leads. No ECG
# of PTB-XL's folds 1-9 comes near it.
_SURELY_FLAT = 0.05
_LEG_SWAPS = [FAULTS.index(fault) for fault in ("arms-legs", "RA-RL", "LA-RL")]  # For I, II, III.
_WEIGHT_FILES = [
    ("beats", "boundaries"),
    *(("detectors", name) for name in ("swaps", "swap_thresholds", "serial", "height")),
]


class SwapDetector(Detector):
    """Names any of the 18 faults. A score is the fault's log-odds against no swap.

    Args:
        alarm_rate: the per cent of routine ECGs that may raise any alarm.
        threshold: a score to use instead, such as a site's own.
        member: use only this network of the ensemble. Member ``k`` never saw PTB-XL's folds
            ``2k + 1`` and ``2k + 2``, so it can judge them.
    """

    name = "ours"

    def __init__(
        self,
        alarm_rate: float = DEFAULT_ALARM_RATE,
        threshold: float | None = None,
        member: int | None = None,
    ) -> None:
        self._network = swap_network(member)
        fitted = load_weights("bspm_misplace.detectors", "swap_thresholds")
        row = 0 if member is None else member + 1
        self._scale, self._shift = fitted["scale"][row], fitted["shift"][row]
        self.alarm_threshold = (
            float(np.interp(checked_rate(alarm_rate), fitted["rates"], fitted["thresholds"][row]))
            if threshold is None
            else threshold
        )

    def threshold(self, fault: str) -> float:
        return self.alarm_threshold

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        if previous is not None:
            return self.compare(beat, previous, self.score(beat)).current
        faults = judged_faults(beat)
        evidence = swap_evidence(self._network, beat_view(beat)[None])[0]
        scores = self._scale * evidence + self._shift + LOG_PRIOR
        if FAULTS[0] in faults and (swings := limb_swings(beat)).min() < _SURELY_FLAT:
            leg_swap = _LEG_SWAPS[swings.argmin()]
            rivals = np.delete(scores[: len(LIMB_FAULTS)], leg_swap)
            scores[leg_swap] = max(scores[leg_swap], rivals.max(initial=0) + 5)
        known = dict(zip(FAULTS, scores.tolist(), strict=True))
        return {fault: known.get(fault, -30.0) for fault in faults}

    def score_many(self, beats: Sequence[Beat]) -> list[dict[str, float]]:
        """`score` for each beat; an empty dict where it would raise `CannotJudge`."""
        return [dict(self.judge(beat).scores) for beat in beats]

    def compare(self, beat: Beat, previous: Beat, scores: dict[str, float]) -> Comparison:
        """Sharpen the beat's own ``scores``, and the previous beat's, each by the other ECG."""
        return compare(beat, previous, scores, self.score(previous))


@cache
def swap_network(member: int | None = None) -> Network:
    return Network(
        load_weights("bspm_misplace.detectors", "swaps"), None if member is None else [member]
    )


@cache
def weights_id() -> str:
    """A short digest of every weight that a screening row or a calibration depends on."""
    digest = hashlib.sha256()
    for part, name in _WEIGHT_FILES:
        digest.update((files(f"bspm_misplace.{part}") / "weights" / f"{name}.npz").read_bytes())
    return digest.hexdigest()[:12]


def expected_alarm_shares() -> dict[str, float]:
    """How the false alarms of routine ECGs divide among the faults."""
    shares = load_weights("bspm_misplace.detectors", "swap_thresholds")["alarm_shares"]
    return dict.fromkeys(ALL_FAULTS, 0.001) | dict(zip(FAULTS, shares.tolist(), strict=True))


def checked_rate(alarm_rate: float) -> float:
    if not LOWEST_ALARM_RATE <= alarm_rate <= HIGHEST_ALARM_RATE:
        raise InputError(
            f"the alarm rate must be {LOWEST_ALARM_RATE:g} to {HIGHEST_ALARM_RATE:g} per cent, "
            f"got {alarm_rate:g}"
        )
    return alarm_rate


def judged_faults(beat: Beat) -> Sequence[str]:
    """The faults whose leads the beat has, so that a bad lead cannot become a swap."""
    good = {name for name in INDEPENDENT_LEADS if beat.has_lead(name)}
    if len(good) < FEWEST_LEADS:
        if good >= {"I", "II"}:
            return LIMB_FAULTS
        raise CannotJudge(f"fewer than {FEWEST_LEADS} of I, II and V1-V6 are usable")
    needs = {fault: leads_needed(fault) for fault in ALL_FAULTS}
    if len(good.intersection(CHEST_LEADS)) >= 4:
        needs["chest-reversed"] = set()
    return [fault for fault, leads in needs.items() if leads <= good]


def unjudged_kinds(scores: Mapping[str, float]) -> list[str]:
    """Which of "limb" and "chest" have a fault that could not be scored."""
    left = {kind_of(fault) for fault in ALL_FAULTS if fault not in scores}
    return [kind for kind in ("limb", "chest") if kind in left]


def probability(fault: str, scores: Mapping[str, float]) -> float:
    """The fault's chance among the other faults of the same wires, and no swap."""
    rivals: Iterable[str] = [rival for rival in scores if kind_of(rival) == kind_of(fault)]
    log_odds: Array = np.array([0.0, *(scores[rival] for rival in rivals)])
    return float(np.exp(scores[fault] - np.logaddexp.reduce(log_odds)))


def la_ll_is_uncertain(scores: Mapping[str, float]) -> bool:
    """Whether the tracing itself says little against LA-LL, so that only its rarity does."""
    return scores.get("LA-LL", -np.inf) > np.log(PREVALENCE["LA-LL"]) - 1
