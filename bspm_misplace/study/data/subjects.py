"""One subject of the study: a beat with V1 and V2 at each height."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bspm_misplace.beats import Beat, single_beat
from bspm_misplace.beats.averaging import average_beats
from bspm_misplace.beats.median import finished_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, Array, Origin, SignalError, SurfaceMap
from bspm_misplace.core.surface.layout import MOVED_LEADS, Site
from bspm_misplace.study.data.checks.channels import inspect_channels, is_raw
from bspm_misplace.torso import expand

REMEDY = "mend it, or leave this map out"
_UNMOVED_CHEST_LEADS = ("V3", "V4", "V5", "V6")


@dataclass(frozen=True)
class Subject:
    """One map or ECG.

    Attributes:
        channels: I, II and V1-V6 as far as they are there, and V1 and V2 at each raised space. They
            were averaged, levelled and delineated together, so that they differ by position alone.
        lost_leads: for those of V3-V6 that are left out as bad, what is wrong with each.
        reference: a flat limb electrode, which is either the map's reference or dead.
    """

    name: str
    group: str
    origin: Origin
    channels: Beat
    lost_leads: Mapping[str, str] = field(default_factory=dict)
    reference: str = ""

    def beat(self, ics: int, moved: tuple[str, ...] = MOVED_LEADS) -> Beat:
        """The standard leads, with the ``moved`` ones at that space where the layout has them."""
        stored = self.channels.leads
        leads = [lead for lead in INDEPENDENT_LEADS if lead in stored]
        names = [_name(Site(lead, ics)) if lead in moved else lead for lead in leads]
        names = [name if name in stored else lead for name, lead in zip(names, leads, strict=True)]
        return self.channels.with_signals(self.channels.stack(names), leads)


def from_map(surface: SurfaceMap, name: str, group: str = "") -> Subject:
    """Averages a raw recording. One beat keeps its wave boundaries, or else they are found.

    Raises SignalError where a limb electrode, or V1 or V2 at any space, is dead or noisy.
    """
    findings = inspect_channels(surface)
    lost = {s.lead: why for s, why in findings.problems.items() if s.lead in _UNMOVED_CHEST_LEADS}
    if needed := [why for site, why in findings.problems.items() if site.lead not in lost]:
        more = f", and {len(needed) - 3} more are bad" if len(needed) > 3 else ""
        raise SignalError(f"{'; '.join(needed[:3])}{more}: {REMEDY}")
    leads = {lead: signal for lead, signal in _leads(surface).items() if lead not in lost}
    ecg = ECG(list(leads.values()), surface.fs, list(leads), surface.notes)
    gaps = findings.gaps | np.isnan(ecg.signals).any(axis=0)
    if not is_raw(surface):
        if gaps.any():
            raise SignalError(f"its limb leads have gaps: {REMEDY}")
        beat = single_beat(ecg, surface.waves)
    else:
        ecg.signals[:, gaps] = np.nan  # So that every lead is an average of the same beats.
        beat = finished_beat(ecg, average_beats(ecg.signals, ecg.fs), ecg.leads)
    return Subject(name, group, surface.origin, beat, lost, findings.reference)


def from_beat(
    beat: Beat,
    name: str,
    group: str,
    origin: Origin,
    heart: np.random.SeedSequence,
    residual_noise: float = 0.0,
) -> Subject:
    """Expands the beat with a heart of its own, so that no classifier can learn one matrix."""
    surface = expand(beat, heart, residual_noise)
    leads = _leads(surface)
    channels = beat.with_signals(np.array(list(leads.values())), list(leads))
    channels.notes = surface.notes
    return Subject(name, group, origin, channels)


def _leads(surface: SurfaceMap) -> dict[str, Array]:
    """I, II, and every chest electrode of the layout against Wilson's terminal."""
    layout, terminal = surface.placement, surface.terminal()
    sites = [*map(Site, layout.leads[2:]), *layout.raised]
    chest = {_name(site): surface.electrode(site) - terminal for site in sites}
    return dict(zip(layout.leads[:2], surface.leads_i_and_ii(), strict=True)) | chest


def _name(site: Site) -> str:
    """A raised site gets a name that `ECG` does not take for a spelling of its lead."""
    return site.lead if site == Site(site.lead) else f"space {site.ics}, column {site.lead[1]}"
