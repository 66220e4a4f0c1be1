"""What a finding does to the reading: the patterns that it makes, hides or puts in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Literal

import numpy as np

from bspm_misplace.beats import Beat, assess
from bspm_misplace.beats.patterns import PATTERNS, Reading, legible_part, read_patterns
from bspm_misplace.beats.quality.obstacles import listed
from bspm_misplace.core import INDEPENDENT_LEADS, LIMB_LEADS, undo_fault
from bspm_misplace.core.faults import LOST_CHEST_LEAD, can_undo, fault_matrix
from bspm_misplace.report.examined import Examined
from bspm_misplace.report.result import Effect, Report, Swap

HIGH = "V1-V2-high"  # The cause of an uncertain effect.
HEIGHT_LEADS = ("V1", "V2")
DISEASE_LOOKS_THE_SAME = (
    "Disease can look the same as high electrodes, Brugada syndrome among others. Only a new "
    "recording, with V1 and V2 in the 4th space, tells them apart."
)
ONLY_THE_AXIS = "The sizes of the leads are in doubt, so of the patterns only the axis was judged."
WIDE_QRS = (
    "The QRS complex is wide, which no misplacement causes. A bundle branch block or pacing can "
    "itself give such patterns."
)
_WIDE_QRS_SECONDS = 0.15  # Boundaries that span all leads lie further apart than a reader's.
_CLEAR_MARGIN = 1.0  # In hairs: see `criteria.Sign`.

Change = Literal["made", "hidden"]


def with_effects(report: Report, examined: Examined) -> Report:
    """The finished report with its effects. One without a finding is returned as it is."""
    is_undone = report.corrected is not None
    if not (is_undone or report.high_leads) or examined.quality.beat is None:
        return report
    beat, true_sizes, unsteady = legible_part(examined.quality, report.ecg)
    beat = _standard_leads_of(beat, examined)
    effects = list(swap_effects(beat, report.swaps, true_sizes)) if is_undone else []
    effects = effects and _borne_out(effects, report, examined)
    notes = []
    if report.high_leads:
        effects += _height_effects(beat, report.swaps, true_sizes)
        notes.append(DISEASE_LOOKS_THE_SAME)
    if not true_sizes:
        notes.append(ONLY_THE_AXIS)
    if unsteady:
        notes.append(f"Patterns were not judged in {listed(unsteady)}: the beats differ too much.")
    if has_wide_qrs(beat) and any(PATTERNS[one.pattern].wave != "P" for one in effects):
        notes.append(WIDE_QRS)
    return replace(report, effects=effects, notes=[*report.notes, *notes])


def swap_effects(beat: Beat, swaps: Sequence[Swap], true_sizes: bool = True) -> Iterator[Effect]:
    """What each swap made in the beat as recorded, and what it hid.

    Beside another swap, an effect must hold whether or not that one is undone too.
    """
    recorded = read_patterns(beat, true_sizes)
    all_undone = read_patterns(with_swaps_undone(beat, swaps), true_sizes)
    for swap in swaps:
        undone = all_undone
        if len(swaps) > 1:
            undone = read_patterns(undo_fault(beat, swap.fault), true_sizes)
        name = "the swap" if len(swaps) == 1 else f"the {swap.fault} swap"
        changes = _clear_changes(recorded, undone)
        in_the_end = _clear_changes(recorded, all_undone)
        for pattern in sorted(changes, key=lambda pattern: changes[pattern] == "hidden"):
            if (change := changes[pattern]) == in_the_end.get(pattern):
                yield _swap_effect(swap, name, change, recorded[pattern], undone[pattern])


def _clear_changes(wrong: dict[str, Reading], right: dict[str, Reading]) -> dict[str, Change]:
    """The patterns that are in one reading and not in the other, each by more than a hair."""

    def is_only_in(one: Reading, other: Reading) -> bool:
        was_judged = other.signs.keys() >= set(one.leads)
        return was_judged and one.margin >= _CLEAR_MARGIN and other.margin <= -_CLEAR_MARGIN

    changes: dict[str, Change] = {}
    for name in filter(right.__contains__, wrong):
        if is_only_in(wrong[name], right[name]):
            changes[name] = "made"
        elif is_only_in(right[name], wrong[name]):
            changes[name] = "hidden"
    return changes


def _standard_leads_of(beat: Beat, examined: Examined) -> Beat:
    """The beat without the leads that a variant changes, to which no criterion applies."""
    is_mirrored = "dextrocardia" in examined.wires.variants
    return beat.without([*examined.wires.set_aside, *(LIMB_LEADS if is_mirrored else ())])


def with_swaps_undone(beat: Beat, swaps: Sequence[Swap]) -> Beat:
    """The beat as the right wiring gives it, less a chest lead whose wire was on the right leg."""
    faults = [swap.fault for swap in swaps]
    lost = [LOST_CHEST_LEAD[fault] for fault in faults if fault in LOST_CHEST_LEAD]
    return reduce(undo_fault, filter(can_undo, faults), beat.without(lost))


def changes_v1_or_v2(swaps: Sequence[Swap]) -> bool:
    """Whether undoing the swaps alters V1 or V2."""
    rows = [INDEPENDENT_LEADS.index(lead) for lead in HEIGHT_LEADS]
    faults = [swap.fault for swap in swaps if can_undo(swap.fault)]
    return any((fault_matrix(fault) != np.eye(8))[rows].any() for fault in faults)


def has_wide_qrs(beat: Beat) -> bool:
    return (beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs >= _WIDE_QRS_SECONDS


def _borne_out(effects: list[Effect], report: Report, examined: Examined) -> list[Effect]:
    """Those that hold in the corrected ECG too, where another beat or boundary may be chosen."""
    assert report.corrected
    corrected = report.corrected.window(0, report.ecg.duration)
    if (quality := assess(corrected)).beat is None:
        return []
    beat, true_sizes, _ = legible_part(quality, corrected)
    readings = read_patterns(_standard_leads_of(beat, examined), true_sizes)
    return [
        one
        for one in effects
        if one.pattern in readings and readings[one.pattern].is_present == (one.change == "hidden")
    ]


def _swap_effect(swap: Swap, name: str, change: Change, wrong: Reading, right: Reading) -> Effect:
    as_recorded, undone = "As recorded", f"With {name} undone"
    if change == "made":
        seen = wrong
        text = f"{as_recorded} {_there_is(wrong)} {undone} {_left(wrong, right, 'gone')}"
    else:
        seen = right
        text = f"{undone} {_there_is(right)} {as_recorded} {_left(right, wrong, 'not seen')}"
    if not swap.is_likely:
        text += f", so if the swap is real, it {'made' if change == 'made' else 'hid'} this pattern"
    return Effect(seen.pattern.name, seen.leads, swap.fault, change, f"{text}.")


def _height_effects(beat: Beat, swaps: Sequence[Swap], true_sizes: bool) -> Iterator[Effect]:
    """The patterns in V1 or V2 that high electrodes can cause. None is explained away."""
    undone = with_swaps_undone(beat, swaps)
    for name, reading in read_patterns(undone, true_sizes).items():
        doubted = [lead for lead in reading.leads if lead in HEIGHT_LEADS]
        if doubted and reading.pattern.mimicked_by_height:
            is_as_recorded = np.allclose(beat.stack(reading.leads), undone.stack(reading.leads))
            opening = "As recorded" if is_as_recorded else "With the swap undone"
            them = "them" if reading.pattern.is_plural else "it"
            where = "" if doubted == reading.leads else f" in {listed(doubted)}"
            text = (
                f"{opening} {_there_is(reading)} High electrodes can cause {them}{where}, "
                "and so can disease."
            )
            yield Effect(name, doubted, HIGH, "uncertain", text)


def _there_is(reading: Reading) -> str:
    pattern, sizes = reading.pattern, [reading.signs[lead].size for lead in reading.leads]
    quoted = f"{round(sizes[0])}" if pattern.is_axis else listed(f"{size:.2f}" for size in sizes)
    seen = pattern.seen.format(leads=listed(reading.leads), sizes=quoted)
    return f"there {'are' if pattern.is_plural else 'is'} {seen}, {pattern.suggests}."


def _left(seen: Reading, other: Reading, fate: str) -> str:
    """What the other wiring shows in its place. A lead may keep its sign, too few for a pattern."""
    if seen.pattern.is_axis:
        return f"the axis is {round(other.signs['I'].size)}°"
    it_is = "they are" if seen.pattern.is_plural else "it is"
    free = [lead for lead in seen.leads if other.signs[lead].margin <= -_CLEAR_MARGIN]
    return f"{it_is} {fate}" + ("" if free == seen.leads else f" in {listed(free)}")
