"""The hand-set rules between the networks' scores and an alarm, as one ordered list.

`check`, `screen`, `calibrate` and the monitor all decide through `RULES`. No rule looks at the
alarm threshold, so one number, `Case.alarm_score`, says whether an alarm is raised at any
threshold. The manual's page on swaps has what each rule gains and costs.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

from bspm_misplace.beats import Beat, Quality
from bspm_misplace.core import LIMB_LEADS, undo_fault
from bspm_misplace.core.faults import (
    FLATTENED_LEAD,
    LIMB_WIRES,
    Kind,
    can_undo,
    kind_of,
    wiring_of,
)
from bspm_misplace.detectors.height import estimate_height
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.detectors.swaps.priors import LIKELY, RULED_OUT, la_ll_allowance, probability
from bspm_misplace.detectors.swaps.right_leg import flat_leads, limb_swings_mv

# Two or three beats a lead bring more rightly wired ECGs near the threshold. Halving the odds keeps
# a printout's alarms within a point of the whole ECG's, on fold 9 and on the tuning set.
PRINTOUT_CAUTION = 0.7
# A limb lead under this share of the largest is a right-leg swap, whatever the networks make of the
# other leads. No ECG of PTB-XL's folds 1-9 comes near it.
SURELY_FLAT_SHARE = 0.05
_SURE_LEAD = 5.0  # The log-odds by which that swap then leads every other wiring: 150 to 1.
_FAINT = 0.15  # On fold 9, raising V1 and V2 gave no chest swap a higher probability.
_FAR_FROM_AN_ALARM = -8.0  # Log-odds. Lower scores are not worth two passes of the height network.


@dataclass(frozen=True)
class Case:
    """One beat on its way through the rules.

    Attributes:
        scores: each fault's log-odds against the right wiring.
        quality: what is known of the recording's leads, where there is more than the beat.
        height_threshold: a site's own, for the rule that asks whether V1 and V2 look high.
        allowances: what a fault gains against the alarm threshold, but not in probability.
        silenced: the kinds of fault that raise no alarm.
        doubts_the_file: an alarm is to be blamed on the file, and no swap is named.
    """

    beat: Beat
    scores: Mapping[str, float]
    quality: Quality | None = None
    height_threshold: float | None = None
    allowances: Mapping[str, float] = field(default_factory=dict)
    silenced: frozenset[Kind] = frozenset()
    doubts_the_file: bool = False

    @cached_property
    def alarms(self) -> dict[str, float]:
        """What is held against the threshold, for each fault that may raise an alarm."""
        return {
            fault: score + self.allowances.get(fault, 0.0)
            for fault, score in self.scores.items()
            if kind_of(fault) not in self.silenced
        }

    @property
    def alarm_score(self) -> float:
        """A swap is named at any threshold under this."""
        return RULED_OUT if self.doubts_the_file else max(self.alarms.values(), default=RULED_OUT)

    def likeliest(self) -> dict[Kind, str]:
        """The best fault of each kind."""
        return {kind_of(fault): fault for fault in sorted(self.scores, key=self.scores.__getitem__)}


class Rule(NamedTuple):
    """``needs_log_odds`` is False for a rule that also holds for a published detector's scores."""

    name: str
    apply: Callable[[Case], Case]
    needs_log_odds: bool = True


def apply_rules(case: Case, rules: Iterable[Rule]) -> Case:
    for rule in rules:
        case = rule.apply(case)
    return case


def _halve_a_printouts_odds(case: Case) -> Case:
    if case.beat.simultaneous:
        return case
    return replace(case, scores={f: score - PRINTOUT_CAUTION for f, score in case.scores.items()})


def _require_the_flat_lead(case: Case) -> Case:
    """An arm wire on the right leg always flattens one of I, II and III."""
    if FLATTENED_LEAD.keys().isdisjoint(case.scores):
        return case
    flat = flat_leads(limb_swings_mv(case.beat))
    alive = [f for f, lead in FLATTENED_LEAD.items() if f in case.scores and lead not in flat]
    return replace(case, scores={**case.scores, **dict.fromkeys(alive, RULED_OUT)})


def _trust_a_very_flat_lead(case: Case) -> Case:
    for fault, lead in FLATTENED_LEAD.items():
        if case.scores.get(fault, RULED_OUT) == RULED_OUT:  # Its lead is absent, or not flat.
            continue
        swings = limb_swings_mv(case.beat)
        if swings[lead] < SURELY_FLAT_SHARE * max(swings.values()):
            rivals = [s for f, s in case.scores.items() if f != fault and kind_of(f) == "limb"]
            sure = max([0.0, *rivals]) + _SURE_LEAD  # The right wiring scores 0.
            return replace(case, scores={**case.scores, fault: max(case.scores[fault], sure)})
    return case


def _allow_for_la_ll(case: Case) -> Case:
    allowance = la_ll_allowance(case.scores)
    return replace(case, allowances={"LA-LL": allowance}) if allowance else case


def _distrust_poor_leads(case: Case) -> Case:
    """Noise or lost sizes can raise a weak alarm, so there only a likely swap is named."""
    quality = case.quality
    if quality is None or not (quality.normalised or quality.loose_electrodes):
        return case

    def rests_on_poor_leads(fault: str) -> bool:
        # Through Wilson's terminal, a limb electrode's noise reaches every lead.
        wires = {*wiring_of(fault), *LIMB_WIRES}
        return quality.normalised or not wires.isdisjoint(quality.loose_electrodes)

    weak = {
        kind
        for kind, fault in case.likeliest().items()
        if rests_on_poor_leads(fault) and probability(fault, case.scores) < LIKELY
    }
    return replace(case, silenced=case.silenced | weak)


def _distrust_a_mixed_up_file(case: Case) -> Case:
    """Where all six stored limb leads disagree, odd chest leads are likely the file's doing too."""
    problems = case.quality.problems if case.quality else {}
    is_mixed_up = all(problems.get(lead) == "inconsistent" for lead in LIMB_LEADS)
    return replace(case, doubts_the_file=True) if is_mixed_up else case


def _prefer_high_leads(case: Case) -> Case:
    """High electrodes can mimic a swap of V1 or V2. If both wirings look high and the swap is
    faint, only the height is reported."""
    if max(case.scores.values(), default=RULED_OUT) < _FAR_FROM_AN_ALARM:
        return case
    likeliest = case.likeliest()
    fault = likeliest.get("chest")
    if (
        fault is None
        or "chest" in case.silenced
        or case.scores[fault] < _FAR_FROM_AN_ALARM
        or {"V1", "V2"}.isdisjoint(wiring_of(fault))
        or probability(fault, case.scores) >= _FAINT
    ):
        return case
    others = [f for f in likeliest.values() if probability(f, case.scores) >= LIKELY]
    if not all(map(can_undo, others)):
        return case
    beat = reduce(undo_fault, others, case.beat)
    if all(_looks_high(one, case.height_threshold) for one in (beat, undo_fault(beat, fault))):
        return replace(case, silenced=case.silenced | {"chest"})
    return case


def _looks_high(beat: Beat, threshold: float | None) -> bool:
    with suppress(CannotJudge):
        return any(height.flagged for height in estimate_height(beat, threshold).values())
    return False


RULES = (
    Rule("printout", _halve_a_printouts_odds),
    Rule("needs-flat-lead", _require_the_flat_lead, needs_log_odds=False),
    Rule("very-flat-lead", _trust_a_very_flat_lead),
    Rule("la-ll-allowance", _allow_for_la_ll),
    Rule("poor-leads", _distrust_poor_leads, needs_log_odds=False),
    Rule("mixed-up-file", _distrust_a_mixed_up_file, needs_log_odds=False),
    Rule("high-look-alike", _prefer_high_leads),
)
