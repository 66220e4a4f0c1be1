"""A report's notes on what was judged, and how."""

from collections.abc import Iterator

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.obstacles import listed
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Note, notes_of_kind
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, kind_of, leads_needed
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.detectors.swaps import la_ll_is_uncertain, weights_id
from bspm_misplace.report.calibration import Calibration
from bspm_misplace.report.examined import Examined
from bspm_misplace.report.explanation.findings import wrong_wires
from bspm_misplace.report.explanation.variants import left_out
from bspm_misplace.report.result import LIKELY


def of_the_reader(examined: Examined) -> Iterator[str]:
    """The ECG's own notes, less the one that the obstacle on normalised leads repeats."""
    for note in examined.whole.notes:
        if not (examined.quality.normalised and notes_of_kind([note], "normalised")):
            yield note


def on_the_stretch(examined: Examined) -> Iterator[str]:
    whole, window, quality = examined.whole, examined.window, examined.quality
    if whole.duration > window.duration + 1:
        yield f"Only {window.duration:.0f} s were judged; --start chooses another stretch."
    if quality.refusal is None and quality.printout is None and whole.is_single_beat:
        yield "This ECG is under 2 s long, and was judged as one averaged beat."


def on_the_calibration(calibration: Calibration | None) -> Iterator[str]:
    if calibration is not None:
        note = f"A site's calibration was used, for {calibration.alarm_rate:g} % false swap alarms."
        if calibration.weights != weights_id():
            note += " It was made with other weights, so that rate may be off: calibrate again."
        yield Note(note, "calibration")


def on_the_previous(current: Examined, previous: Examined, is_compared: bool) -> Iterator[str]:
    """Whether the previous ECG was used, and what its own wires show."""
    wires = previous.wires
    if wires.refusal:
        reasons = {
            "no-heartbeat": "it has no usable heartbeat",
            "no-wiring": "its leads fit no wiring",
            "negated": "its leads look negated",
            "sampling-rate": "its sampling rate is in doubt",
            "timing": "the timing of its leads cannot be recovered",
        }
        reason = reasons.get(wires.refusal.cause, "too few of its leads are usable")
        yield f"The previous ECG was not used: {reason}."
    elif is_compared:
        yield "The previous ECG was compared with this one."
    elif not (wires.scores and current.wires.scores):
        yield "The previous ECG was not used: too few leads are standard in both."
    else:
        yield "The previous ECG was not used: it differs too much, as another patient's would."
    if wires.recognised:
        yield f"The previous ECG may show {LAYOUTS[wires.recognised.name].title}."
    for fault, chance in wires.probabilities.items():
        sure = chance >= LIKELY
        verb = "looks" if sure else "may be"
        yield f"The previous ECG {verb} swapped ({fault}): {wrong_wires(fault, sure)} in it."


def on_the_variants(examined: Examined) -> Iterator[str]:
    """Which leads a variant kept from being judged."""
    declared, recognised = examined.wires.declared, examined.wires.recognised
    if declared:
        yield Note(f"A variant was declared: {left_out(declared)}.", "declared-variant")
    if recognised:
        lead_in = "The tracing suggests another variant" if declared else "A variant is suspected"
        yield f"{lead_in}: {left_out(recognised.name)}."


def on_the_wires(examined: Examined) -> Iterator[str]:
    """What was left out for lack of leads, and where LA-LL could have gone unseen."""
    quality, wires = examined.quality, examined.wires
    beat, left = quality.beat, []
    assert beat
    if "limb" in wires.not_judged and "dextrocardia" not in wires.variants:
        is_scored = any(kind_of(fault) == "limb" for fault in wires.scores)
        left.append("subtle swaps of the limb wires" if is_scored else "the limb wires")
    standard = [name for name in CHEST_LEADS if name not in wires.set_aside]
    absent = [name for name in standard if not beat.has_lead(name)]
    loose = [name for name in quality.loose_electrodes if name in standard]
    if "chest" in wires.not_judged and (absent or loose or not wires.variants):
        unscored = (fault for fault in CHEST_NEIGHBOURS if fault not in wires.scores)
        neighbours = [fault for fault in unscored if not leads_needed(fault).isdisjoint(absent)]
        if not any(kind_of(fault) == "chest" for fault in wires.scores):
            left.append("the chest wires")
        elif absent and neighbours:
            left.append(f"swaps that involve {listed(absent)}, such as {listed(neighbours)}")
        elif loose:
            left.append(f"subtle swaps that involve {listed(loose)}")
        else:
            left.append("some orders of the chest wires")
    if left:
        yield f"Not judged, for lack of good leads: {listed(left)}."
    limb_is_named = any(kind_of(fault) != "chest" for fault in wires.faults)
    if not limb_is_named and la_ll_is_uncertain(wires.scores):
        why = "" if beat.waves.has_p else ", which has no P wave"
        yield (
            f"A swap of the left arm and left leg wires (LA-LL) is hard to see in this ECG{why}, "
            "and is not ruled out."
        )


def on_no_height(beat: Beat, reason: Exception) -> str:
    if all(map(beat.has_lead, INDEPENDENT_LEADS)):
        return f"Height was not judged: {reason}."
    return "Height was not judged: it takes good leads I, II, V1, V2 and two of V3 to V6."
