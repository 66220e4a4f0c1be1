"""Recognising a printout: by the stretch that each lead covers, or else by what the leads hold."""

from collections import Counter

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.printout.layout import Printout, Stretch, laid_out
from bspm_misplace.beats.printout.overlaid import overlaid_columns
from bspm_misplace.core import ECG, STANDARD_LEADS, Array

_FEWEST_SAMPLES = 100
_FEWEST_LEADS = 4
# As shares of the whole length, since the stated rate may be wrong.
_SHORTEST_PADDING, _SHORTEST_STRETCH = 1 / 8, 1 / 20


def find_printout(ecg: ECG) -> Printout | None:
    """The layout of an ECG whose leads are not simultaneous, and None for any other ECG.

    Outside its stretch a lead may hold NaN or one constant value. Groups that were all written
    from the first sample are found too, and laid one after another.
    """
    names = [name for name in ecg.leads if name in STANDARD_LEADS]
    if isinstance(ecg, Beat) or ecg.n_samples < _FEWEST_SAMPLES or len(names) < _FEWEST_LEADS:
        return None
    stretches = dict.fromkeys(names, (0, ecg.n_samples))
    if _padded_leads(ecg.signals) >= 2:
        found = {name: _stretch(ecg.lead(name)) for name in names}
        stretches = {name: stretch for name, stretch in found.items() if stretch}
        if len(stretches) < _FEWEST_LEADS:
            return None
        if printout := laid_out(ecg, stretches):
            return _with_flat_leads(printout, ecg, set(names) - set(stretches))
    return _from_overlaid(ecg, stretches)


def _padded_leads(signals: Array) -> int:
    """How many leads begin or end with a long run of NaN or of one value."""
    length = round(_SHORTEST_PADDING * signals.shape[1])
    step = 1 + length // 16
    starts, ends = signals[:, :length:step], signals[:, : -length - 1 : -step]
    moves = [(np.abs(part - part[:, :1]) > 0).any(axis=1) for part in (starts, ends)]
    return len(signals) - int(np.count_nonzero(moves[0] & moves[1]))


def _stretch(samples: Array) -> Stretch | None:
    """The part of a lead that is no padding; None where it has nothing else."""
    present = np.flatnonzero(~np.isnan(samples))
    if len(present) < _SHORTEST_STRETCH * len(samples):
        return None
    first, stop = int(present[0]), int(present[-1]) + 1
    if len(present) < (1 - _SHORTEST_PADDING) * len(samples):
        return first, stop  # It is padded with NaN, so a constant part is the lead's own.
    changes = present[1:][np.diff(samples[present]) != 0]
    if not len(changes):
        return None
    if changes[0] > _SHORTEST_PADDING * len(samples):
        first = int(changes[0])
    if changes[-1] < (1 - _SHORTEST_PADDING) * len(samples):
        stop = int(changes[-1])
    return (first, stop) if stop - first >= _SHORTEST_STRETCH * len(samples) else None


def _with_flat_leads(printout: Printout, ecg: ECG, flat: set[str]) -> Printout:
    """A flat lead among zeros shows no stretch. One of I, II and III lies where the others do."""
    einthoven = {"I", "II", "III"}
    if len(lone := flat & einthoven) != 1:
        return printout
    name = lone.pop()
    group = next((g for g in printout.groups if einthoven - {name} <= set(g.leads)), None)
    if group is None or np.isnan(ecg.lead(name)[group.first : group.stop]).all():
        return printout
    stretches = {other: _stretch(ecg.lead(other)) for g in printout.groups for other in g.leads}
    known = {other: stretch for other, stretch in stretches.items() if stretch}
    return laid_out(ecg, known | {name: (group.first, group.stop)}) or printout


def _from_overlaid(ecg: ECG, stretches: dict[str, Stretch]) -> Printout | None:
    """Lay groups that share the same samples of the array one after another."""
    first, stop = Counter(stretches.values()).most_common(1)[0][0]
    length = stop - first
    strips = [name for name, (begin, end) in stretches.items() if end - begin > 1.7 * length]
    together = ecg if length == ecg.n_samples else ecg.with_signals(ecg.signals[:, first:stop])
    overlaid = overlaid_columns(together.without(strips) if strips else together)
    if overlaid is None:
        return None
    columns, evidence = overlaid

    signals = np.full((len(ecg.leads), max(ecg.n_samples, len(columns) * length)), np.nan)
    moved = {name: stretches[name] for name in strips}
    for name, (begin, end) in moved.items():
        signals[ecg.leads.index(name), begin:end] = ecg.lead(name)[begin:end]
    for number, column in enumerate(columns):
        for name in set(column) & set(ecg.leads) - set(strips):
            moved[name] = (number * length, (number + 1) * length)
            signals[ecg.leads.index(name), slice(*moved[name])] = together.lead(name)
    assumption = (
        f"The leads are stored as if they were simultaneous, but {evidence}. "
        "They are taken to be groups that were recorded one after another."
    )
    return laid_out(ecg.with_signals(signals), moved, assumption)
