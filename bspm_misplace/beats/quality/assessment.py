"""From the file's faults, the bad leads and the averaged beat to how far an ECG can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.beats.averaging import NO_BEAT
from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.detection import ELECTRODE_LEADS
from bspm_misplace.beats.median import SHORTEST_SECONDS
from bspm_misplace.beats.printout import Printout, doubted_rate, find_printout
from bspm_misplace.beats.printout.overlaid import share_no_beats
from bspm_misplace.beats.quality import electrodes, lead_faults, obstacles
from bspm_misplace.beats.quality.file_faults import Restored, without_file_faults
from bspm_misplace.beats.quality.good_leads import GoodLeads, average_good_leads, beats_of
from bspm_misplace.beats.quality.obstacles import Obstacle
from bspm_misplace.core import CHEST_LEADS, ECG, INDEPENDENT_LEADS, STANDARD_LEADS

FEWEST_BEATS = 3
_MOST_LOOSE = 2  # With more bad electrodes than this, the cause is seldom one electrode's.


@dataclass(frozen=True)
class Quality:
    """How far an ECG can be trusted.

    Attributes:
        problems: each bad lead, as missing, gaps, flat, saturated, noisy, copy or inconsistent.
            One flat lead among I, II and III is none: it is the sign of a swap with the right leg.
        beat: the averaged beat of the good leads; None where there is no heartbeat.
        notes: sentences for a report, the explanations of the obstacles among them.
        loose_electrodes: the electrodes that the bad leads point to.
        normalised: whether each lead was scaled on its own. The beat then has usual sizes.
        file_faults: stored limb leads that contradict the rest, and were derived from them again.
        printout: the layout of an ECG whose leads are not simultaneous.
        obstacles: what hinders a check, each with its remedy.
        refusal: the obstacle that rules out any check.
    """

    problems: dict[str, str]
    beat: Beat | None
    notes: tuple[str, ...] = ()
    loose_electrodes: tuple[str, ...] = ()
    normalised: bool = False
    file_faults: tuple[str, ...] = ()
    printout: Printout | None = None
    obstacles: tuple[Obstacle, ...] = ()
    refusal: Obstacle | None = None


def assess(ecg: ECG, whole: ECG | None = None) -> Quality:
    """Judge each of the 12 leads, and average the good ones. This raises for no signal.

    ``whole`` is the longer recording that ``ecg`` was cut from, if there is one.
    """
    return assess_many([ecg], [whole])[0]


def assess_many(ecgs: Sequence[ECG], wholes: Sequence[ECG | None] | None = None) -> list[Quality]:
    """`assess` for each ECG. Each step runs over all of them before the next, which is faster."""
    printouts = [find_printout(ecg) for ecg in ecgs]
    ecgs = [
        _filled_standard_leads(printout.ecg if printout else ecg)
        for ecg, printout in zip(ecgs, printouts, strict=True)
    ]
    qualities = {n: refused for n, ecg in enumerate(ecgs) if (refused := _refused_unseen(ecg))}
    rest = [n for n in range(len(ecgs)) if n not in qualities]
    files = [_restored(ecgs[n], wholes[n] if wholes else None) for n in rest]
    found = [_with_loose_limb(file.ecg, printouts[n]) for n, file in zip(rest, files, strict=True)]
    beats = beats_of([leads for leads, _ in found])
    for n, file, (leads, loose_limb), beat in zip(rest, files, found, beats, strict=True):
        qualities[n] = _quality(ecgs[n], printouts[n], file, leads, loose_limb, beat)
    return [qualities[n] for n in range(len(ecgs))]


def _missing(ecg: ECG) -> dict[str, str]:
    return {name: "missing" for name in INDEPENDENT_LEADS if not ecg.has_lead(name)}


def _refused_unseen(ecg: ECG) -> Quality | None:
    """Where the length or the names alone rule out a check."""
    if ecg.duration < SHORTEST_SECONDS:
        refusal = obstacles.TOO_SHORT
    elif not any(map(ecg.has_lead, ELECTRODE_LEADS)):
        refusal = obstacles.NO_STANDARD_LEAD
    else:
        return None
    notes = (refusal.explanation,)
    return Quality(_missing(ecg), None, notes, obstacles=(refusal,), refusal=refusal)


def _restored(ecg: ECG, whole: ECG | None) -> Restored:
    return without_file_faults(ecg, None if whole is None else _filled_standard_leads(whole))


def _quality(
    ecg: ECG,
    printout: Printout | None,
    file: Restored,
    leads: GoodLeads,
    loose_limb: str | None,
    beat: Beat | None,
) -> Quality:
    problems = _missing(ecg) | leads.problems
    refusal = _refusal(ecg, printout, leads, beat)
    found = [] if refusal is None else [refusal]
    loose: tuple[str, ...] = ()
    # Without a beat or its timing, what seems wrong with a lead may be nothing of the kind.
    if refusal in (None, obstacles.NO_HEARTBEAT):
        loose = _loose_electrodes(leads.problems, loose_limb) if beat else ()
        found += file.obstacles if beat else ()
        found += _lead_obstacles(problems, loose)
    problems |= dict.fromkeys(file.rederived + file.left_out, "inconsistent")
    notes = [obstacles.RECONCILED] if file.reconciled and refusal is None else []
    if refusal != obstacles.NO_SHARED_BEATS:
        notes += _averaging_notes(ecg, leads, beat, printout)
    return Quality(
        {name: problems[name] for name in STANDARD_LEADS if name in problems},
        beat,
        (*notes, *(obstacle.explanation for obstacle in found)),
        loose,
        file.normalised and beat is not None,
        file.rederived,
        printout,
        tuple(found),
        refusal,
    )


def _filled_standard_leads(ecg: ECG) -> ECG:
    """Drop what holds no samples, so that a limb lead is derived from others where it can be."""
    is_empty = np.asarray(np.isnan(ecg.signals).all(axis=1))
    unwanted = [
        name
        for name, empty in zip(ecg.leads, is_empty, strict=True)
        if empty or name not in STANDARD_LEADS
    ]
    return ecg.without(unwanted) if unwanted else ecg


def _with_loose_limb(ecg: ECG, printout: Printout | None) -> tuple[GoodLeads, str | None]:
    """The good leads, and the loose limb electrode, whose noise is kept out of the chest leads."""
    if not any(map(ecg.has_lead, ELECTRODE_LEADS)):
        return GoodLeads({}, failure=NO_BEAT), None
    leads = average_good_leads(ecg, printout)
    loose = electrodes.loose_limb_electrode(ecg, leads.problems)
    if loose is None or leads.has_limb_leads or printout:
        return leads, loose
    if (quieter := electrodes.chest_leads_without(ecg, loose)) is None:
        return leads, loose
    chest = average_good_leads(quieter.without(set(ecg.leads) - set(CHEST_LEADS)), None)
    spoiled = {name: leads.problems.get(name, "noisy") for name in electrodes.LEADS_OF[loose]}
    return replace(chest, problems=spoiled | chest.problems, unused_limb=loose), loose


def _refusal(
    ecg: ECG, printout: Printout | None, leads: GoodLeads, beat: Beat | None
) -> Obstacle | None:
    noisy = [name for name, problem in leads.problems.items() if problem == "noisy"]
    if len(noisy) > _MOST_LOOSE:
        if lead_faults.is_only_hum(ecg):
            return obstacles.ONLY_HUM
        if _are_unrelated(ecg, printout):
            return obstacles.NO_SHARED_BEATS
    if doubt := doubted_rate(ecg, beat):
        return obstacles.wrong_rate(doubt)
    if beat is not None:
        return None
    if leads.failure == NO_BEAT:
        return obstacles.NO_HEARTBEAT
    return obstacles.lost_timing(leads.failure)


def _are_unrelated(ecg: ECG, printout: Printout | None) -> bool:
    """Whether leads that should be simultaneous each have heartbeats of their own."""
    if printout is None:
        return share_no_beats(ecg.signals, ecg.fs)
    return any(
        share_no_beats(ecg.stack(group.leads)[:, group.first : group.stop], ecg.fs)
        for group in printout.groups
    )


def _loose_electrodes(problems: Mapping[str, str], loose_limb: str | None) -> tuple[str, ...]:
    chest = [name for name in CHEST_LEADS if problems.get(name) in electrodes.POOR_CONTACT]
    if len(chest) > _MOST_LOOSE:
        chest = []
    return (loose_limb, *chest) if loose_limb else tuple(chest)


def _lead_obstacles(problems: Mapping[str, str], loose: tuple[str, ...]) -> Iterator[Obstacle]:
    left = {name: problems[name] for name in STANDARD_LEADS if name in problems}
    for electrode in loose:
        own = {name: left.pop(name) for name in electrodes.LEADS_OF[electrode] if name in left}
        yield obstacles.loose_electrode(electrode, own)
    if poor := {name: kind for name, kind in left.items() if kind in electrodes.POOR_CONTACT}:
        yield obstacles.bad_leads(poor)
    if copies := [name for name, kind in left.items() if kind == "copy"]:
        yield obstacles.copied_leads(copies)
    if missing := [name for name, kind in left.items() if kind == "missing"]:
        yield obstacles.missing_leads(missing)


def _averaging_notes(
    ecg: ECG, leads: GoodLeads, beat: Beat | None, printout: Printout | None
) -> Iterator[str]:
    if beat and leads.unused_limb:
        yield (
            "The chest leads were measured against the other two limbs, to keep the noise of "
            f"{leads.unused_limb} out of them."
        )
    if printout:
        yield from printout.notes
    elif beat is not None and not ecg.is_single_beat:
        if beat.n_beats < FEWEST_BEATS:
            yield f"Too few beats ({beat.n_beats}) to average out noise: record 10 s."
        if leads.skipped_seconds:
            yield f"Gaps of {leads.skipped_seconds:.2g} s in all were skipped."
