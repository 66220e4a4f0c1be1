"""The words for a finding: which wire is where, what shows it, and what to do."""

from collections.abc import Sequence

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.obstacles import LIMB_SITES, listed
from bspm_misplace.core.faults import FLATTENED_LEAD, WIRE_COLOURS, can_undo, kind_of, wiring_of
from bspm_misplace.report.effects import changes_v1_or_v2
from bspm_misplace.report.examined import Examined
from bspm_misplace.report.explanation import signs, variants
from bspm_misplace.report.result import LIKELY, Report, Swap, Variant

_FILE_FIRST = (
    "The file fails its own checksum, so the leads may have been changed in the file: check a "
    "fresh export before you doubt the wires."
)


def wrong_wires(fault: str, sure: bool = True) -> str:
    """Which wire is where, as a clause. Unless ``sure``, it says where they may be."""
    wiring = wiring_of(fault)
    if fault == "chest-reversed":
        return f"the chest wires {'run' if sure else 'may run'} from V6 to V1"
    if len(wiring) == 2:
        first, second = (LIMB_SITES.get(wire, wire) for wire in wiring)
        return f"the {first} and {second} wires {'are' if sure else 'may be'} swapped"
    (first, its_site), *others = ((wire, _site(site)) for wire, site in wiring.items())
    lead_in = f"the {first} wire {'is' if sure else 'may be'} on {its_site}"
    return listed([lead_in, *(f"{wire} on {site}" for wire, site in others)])


def advice(fault: str, sure: bool = True) -> str:
    """What to do at the bedside."""
    wires, kind = list(wiring_of(fault)), kind_of(fault)
    if kind == "limb":
        moves = ", ".join(f"{wire} on {_site(wire)}" for wire in wires)
        look = f"Check the limb wires ({moves})"
    elif kind == "chest":
        which = "each chest wire" if len(wires) > 4 else listed(wires)
        look = f"Trace {which} from the cable to the chest"
    else:
        limb, chest = wires
        shared = " and ".join(
            f"{colours[limb]} in the {code} code"
            for code, colours in WIRE_COLOURS.items()
            if colours[limb] == colours[chest]
        )
        look = f"Check that {limb} is on {_site(limb)} and {chest} on the chest (both are {shared})"
    then = ", put them right" if sure else ". If they are wrong, put them right"
    lost = "" if can_undo(fault) else " A swap with the right leg cannot be undone in the tracing."
    return f"{look}{then} and record again.{lost}"


def evidence(
    fault: str, beat: Beat, others: Sequence[str] = (), true_sizes: bool = True
) -> list[str]:
    """The signs of a fault that the beat, as it was recorded, bears out.

    ``others`` are the faults that are named beside it. Without ``true_sizes``, as in normalised
    leads, no sign quotes a size.
    """
    chest_is_in_order = not any(kind_of(other) != "limb" for other in others)
    if not can_undo(fault):
        return signs.lost_lead(fault, beat, true_sizes)
    found = []
    if kind_of(fault) != "chest":
        found += signs.limb_signs(fault, beat, chest_is_in_order, true_sizes)
    if kind_of(fault) != "limb":
        found += signs.chest_signs(fault, beat, true_sizes)
    return found


def named_swaps(examined: Examined, file_is_damaged: bool) -> list[Swap]:
    """Each fault that is named, with its evidence and advice."""
    beat, true_sizes = examined.judged_beat, not examined.quality.normalised
    swaps = []
    for fault, probability in examined.wires.probabilities.items():
        assert beat
        others = [other for other in examined.wires.faults if other != fault]
        sentences = evidence(fault, beat, others, true_sizes) or [signs.WHOLE_BEAT]
        if fault == "RA-LA":
            sentences += signs.dextrocardia(beat, chest_is_trusted=true_sizes and not others)
        if fault not in FLATTENED_LEAD:  # No heart flattens a lead.
            sentences += signs.odd_rhythm(beat)
        to_do = _FILE_FIRST if file_is_damaged else advice(fault, sure=probability >= LIKELY)
        swaps.append(Swap(fault, probability, " ".join(sentences), to_do, wiring_of(fault)))
    return swaps


def named_variant(examined: Examined) -> Variant | None:
    """The declared variant, or else the recognised one with its evidence and advice."""
    wires, quality = examined.wires, examined.quality
    if wires.declared:
        return variants.declared_variant(wires.declared)
    if wires.recognised is None or quality.beat is None:
        return None
    return variants.recognised_variant(*wires.recognised, quality.beat, not quality.normalised)


def height_suspicion(report: Report) -> str:
    """Why the flagged leads are flagged."""
    exported = [lead for lead in report.high_leads if lead in report.exported_leads]
    sources = []
    if len(exported) < len(report.high_leads):
        sources.append("a model trained on expanded ECGs")
    if exported:
        sources.append(f"the exported classifier for {listed(exported)}")
    own_signs = [s for s in report.height_signs if any(lead in s for lead in report.high_leads)]
    seen = "Signs" if own_signs else "None of the classic bedside signs is seen there"
    if changes_v1_or_v2(report.swaps):
        seen += " with the swap undone"
    if own_signs:
        seen += f": {'; '.join(own_signs)}"
    return (
        f"{listed(report.high_leads)} may be too high: a suspicion to check at the bedside, from "
        f"{listed(sources)}. {seen}."
    )


def _site(name: str) -> str:
    return f"the {LIMB_SITES[name]}" if name in LIMB_SITES else f"{name}'s place"
