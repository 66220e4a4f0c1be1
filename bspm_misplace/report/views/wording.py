"""The phrases that the text and the HTML report share."""

from collections.abc import Iterable, Iterator

from bspm_misplace.beats.quality.obstacles import listed
from bspm_misplace.core import FAULTS
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.report import Effect, Report, Swap, Variant
from bspm_misplace.report.effects import DISEASE_LOOKS_THE_SAME
from bspm_misplace.report.explanation import height_suspicion, wrong_wires
from bspm_misplace.report.result import LIKELY

DISCLAIMER = "A research tool, not a medical device."
HEIGHT_ADVICE = "Count down to the 4th intercostal space from the sternal angle."
NOT_FOUND = "This check does not find electrodes that are too low, or small shifts of V3 to V6."
_LOOKED_FOR = "swapped wires, high V1 and V2, dextrocardia, or right-sided, posterior or high leads"
_PARTS = {"limb": "the limb wires", "chest": "the chest wires", "height": "the height of V1 and V2"}
_WHY_UNUSABLE = {
    "no-heartbeat": "no heartbeat was found",
    "no-wiring": "the leads fit no wiring of the electrodes",
    "negated": "every lead looks negated",
    "sampling-rate": "the sampling rate is in doubt",
    "timing": "the timing of the leads cannot be recovered",
}

Line = tuple[str, str]  # A label and its sentence.


def headline(report: Report) -> str:
    """The verdict in one line. Only a likely swap is worded as found."""
    if report.verdict == "unusable":
        cause = report.obstacles[0].cause if report.obstacles else ""
        return f"UNUSABLE: {_WHY_UNUSABLE.get(cause, 'too few leads are usable')}."
    if report.verdict == "clear":
        return f"OK: no sign of {_LOOKED_FOR}."
    if report.verdict == "incomplete":
        return f"INCOMPLETE: nothing found, but {_left_out(report)} could not be fully judged."
    found = [_name(swap) for swap in report.swaps if swap.is_likely]
    doubts = [f"possible {_name(swap)}" for swap in report.swaps if not swap.is_likely]
    if report.variant and not report.variant.declared:
        how_sure = "looks like" if report.variant.probability >= LIKELY else "possibly"
        doubts.insert(0, f"{how_sure} {LAYOUTS[report.variant.name].title}")
    if report.high_leads:
        doubts.append(f"{listed(report.high_leads)} possibly too high")
    if not found:
        return f"CHECK: {'; '.join(doubts)}."
    also = f" Also check: {'; '.join(doubts)}." if doubts else ""
    return f"MISPLACED: {'; '.join(found)}.{also}"


def percent(probability: float) -> str:
    """Never 0 or 100: no model is that sure."""
    if not 0.01 <= probability <= 0.99:
        return "under 1 %" if probability < 0.01 else "over 99 %"
    if 0.495 <= probability < 0.5:  # A swap that is only possible must not show even odds.
        return "49 %"
    return f"{100 * probability:.0f} %"


def findings(report: Report) -> list[Line]:
    """Everything below the headline, as labelled sentences."""
    lines = [line for swap in report.swaps for line in _swap_lines(swap, report.effects)]
    lines += _variant_lines(report.variant) if report.variant else ()
    lines += [*_obstacle_lines(report), *_height_lines(report), *_change_lines(report)]
    if report.quality and not report.obstacles:
        problems = ", ".join(f"{bad.lead} {bad.problem}" for bad in report.quality)
        lines.append(("Leads", f"{problems}."))
    if report.methods is not None:
        said = (f"{name}: {', '.join(faults) or 'none'}" for name, faults in report.methods.items())
        lines.append(("Methods", "; ".join(said) + "."))
    if report.status == "ok":
        lines.append(("Limits", NOT_FOUND))
    shown = {sentence for _, sentence in lines}
    return lines + [("Note", _sentence(note)) for note in report.notes if note not in shown]


def variant_sites(variant: Variant) -> str:
    """Where each wire usually is, as "V4 on V7, V5 on V8 and V6 on V9"."""

    def where(site: str) -> str:
        lead, _, space = site.partition(" ")
        return f"above {lead} in the {space} space" if space else f"on {site}"

    return listed(f"{wire} {where(site)}" for wire, site in variant.sites.items())


def printable(text: str) -> str:
    """A file's name or text without the characters that steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _left_out(report: Report) -> str:
    return listed(_PARTS[part] for part in report.not_judged)


def _name(swap: Swap) -> str:
    is_an_order = swap.fault not in FAULTS
    return f"wrong order of the chest wires ({swap.fault})" if is_an_order else f"{swap.fault} swap"


def _sentence(clause: str) -> str:
    """A first word such as aVR, or a file's name, keeps its case."""
    first = clause.partition(" ")[0]
    start = first.capitalize() if first.isalpha() and first.islower() else first
    return f"{start}{clause[len(first) :].removesuffix('.')}."


def _swap_lines(swap: Swap, effects: Iterable[Effect]) -> list[Line]:
    where = wrong_wires(swap.fault, sure=swap.is_likely)
    what = _sentence(f"{where} (probability {percent(swap.probability)})")
    own = [("Effect", effect.text) for effect in effects if effect.cause == swap.fault]
    return [("Swap", what), ("Why", swap.evidence), ("Do", swap.advice), *own]


def _variant_lines(variant: Variant) -> list[Line]:
    """No percentage: as for height, the probability is one of expanded ECGs."""
    title = LAYOUTS[variant.name].title
    if variant.declared:
        return [("Variant", f"Declared: {title}.")]
    what = f"The tracing looks like {title}."
    if variant.probability < LIKELY:
        what = f"The tracing is a little like {title}, which is only a weak suspicion."
    return [("Variant", what), ("Why", variant.evidence), ("Do", variant.advice)]


def _obstacle_lines(report: Report) -> Iterator[Line]:
    """Each obstacle, with its advice after the last one that shares it."""
    for number, obstacle in enumerate(report.obstacles, start=1):
        is_the_files = obstacle.cause in ("file-fault", "normalised", "sampling-rate", "timing")
        yield "File" if is_the_files else "Leads", obstacle.explanation
        if obstacle.advice and obstacle.advice not in (o.advice for o in report.obstacles[number:]):
            yield "Do", obstacle.advice


def _height_lines(report: Report) -> Iterator[Line]:
    """No percentage: the probability is one of expanded ECGs, and recorded people contradict it."""
    if report.height is None:
        return
    parts = []
    for lead, estimate in report.height.items():
        if not estimate.flagged:
            parts.append(f"{lead} not flagged")
        elif lead in report.exported_leads:
            parts.append(f"{lead} flagged as too high by the exported classifier")
        else:
            parts.append(f"{lead} may be too high, by roughly {_to_ten(estimate.rise_mm)} mm")
    yield "Height", "; ".join(parts) + "."
    if report.high_leads:
        yield "Why", height_suspicion(report)
        yield "Do", HEIGHT_ADVICE
        yield from (("Effect", one.text) for one in report.effects if one.change == "uncertain")
        yield "Caution", DISEASE_LOOKS_THE_SAME


def _change_lines(report: Report) -> Iterator[Line]:
    if report.height_change is None:
        return
    changes = report.height_change.items()
    if not any(change.flagged for _, change in changes):
        yield "Change", "No clear change in the height of V1 and V2 since the previous ECG."
        return
    parts = [
        f"{lead} may sit about {_to_ten(abs(change.rise_mm))} mm "
        f"{'higher' if change.rise_mm > 0 else 'lower'} than in the previous ECG"
        if change.flagged
        else f"{lead} shows no clear change"
        for lead, change in changes
    ]
    yield "Change", "; ".join(parts) + "."
    yield "Do", "Allow for that before reading a change in V1 or V2 as the heart's."


def _to_ten(millimetres: float) -> int:
    return max(10, int(millimetres / 10 + 0.5) * 10)
