"""One subject of the study: a beat, and its chest leads at the sites that the moves lead to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bspm_misplace import torso
from bspm_misplace.beats import Beat, single_beat
from bspm_misplace.beats.averaging import average_beats
from bspm_misplace.beats.median import finished_beat
from bspm_misplace.core import (
    CHEST_LEADS,
    ECG,
    INDEPENDENT_LEADS,
    Array,
    Origin,
    SignalError,
    SurfaceMap,
    parse_move,
)
from bspm_misplace.core.surface.layout import BIPOLAR_LEADS, MOVED_LEADS, Electrode, Layout, Site
from bspm_misplace.study.data.checks.channels import inspect_channels, is_raw
from bspm_misplace.study.moves import StudiedMove

REMEDY = "mend it, or leave this recording out"


@dataclass(frozen=True)
class Subject:
    """One map or ECG.

    Attributes:
        given: I, II and V1-V6 as they were given, as far as they are there.
        right: the same for a map. In an ECG, the model has put the moved leads on afresh.
        elsewhere: chest leads at their other sites. They were averaged, levelled and delineated
            with ``right``, so that they differ from it by position alone.
        lost_leads: for the unmoved chest leads that are left out as bad, what is wrong with each.
        reference: a flat limb electrode, which is either the map's reference or dead.
    """

    name: str
    group: str
    origin: Origin
    given: Beat
    right: Beat
    elsewhere: Mapping[Site, Array]
    lost_leads: Mapping[str, str] = field(default_factory=dict)
    reference: str = ""

    def beat(
        self, move: StudiedMove | int | None = None, leads: Sequence[str] | None = None
    ) -> Beat:
        """The standard leads under a move, or with V1 and V2 at a space; by default the right ones.

        ``leads`` are those that move, by default all that the move names.
        """
        if isinstance(move, StudiedMove):
            sites = [move.site(lead) for lead in move.leads]
        else:
            sites = [Site(lead, move) for lead in MOVED_LEADS] if move else []
        signals = self.right.signals.copy()
        for site in sites:
            if site in self.elsewhere and (leads is None or site.lead in leads):
                signals[self.right.leads.index(site.lead)] = self.elsewhere[site]
        return self.right.with_signals(signals)


def sites_for(moves: Sequence[StudiedMove], layout: Layout) -> Layout:
    """The layout's right sites, and those that the moves lead to.

    A study of any space reads all the spaces, for the package's own models are scored on them.
    """
    takes_spaces = any(move.ics for move in moves)
    electrodes = {
        site: electrode
        for site, electrode in layout.electrodes.items()
        if site == Site(site.lead) or (takes_spaces and not site.move)
    }
    for move in moves:
        for lead in move.leads:
            site = move.site(lead)
            electrodes[site] = layout.electrodes.get(site) or _electrode(lead, move, layout)
    return Layout(electrodes, layout.name)


def _electrode(lead: str, studied: StudiedMove, layout: Layout) -> Electrode:
    move = parse_move(studied.name)
    if move.site:
        return layout.electrodes[Site(move.site)]
    return Electrode(torso.moved_nodes(move)[lead])


def from_map(
    surface: SurfaceMap, name: str, group: str = "", sites: Layout | None = None
) -> Subject:
    """Averages a raw recording. One beat keeps its wave boundaries, or else they are found.

    ``sites`` are the electrodes to read, by default all of the map's layout. Raises SignalError
    where a limb electrode, or a moved lead at any of its sites, is dead or noisy.
    """
    sites = sites or surface.placement
    others = [site for site in sites.electrodes if site != Site(site.lead)]
    unmoved = set(CHEST_LEADS) - {site.lead for site in others}
    findings = inspect_channels(surface, sites)
    lost = {site.lead: why for site, why in findings.problems.items() if site.lead in unmoved}
    if needed := [why for site, why in findings.problems.items() if site.lead not in lost]:
        more = f", and {len(needed) - 3} more are bad" if len(needed) > 3 else ""
        raise SignalError(f"{'; '.join(needed[:3])}{more}: {REMEDY}")

    chest = {lead: Site(lead) for lead in sites.leads[2:] if lead not in lost}
    # Names that `ECG` does not take for a spelling of a lead.
    further = {f"further site {number}": site for number, site in enumerate(others)}
    terminal = surface.terminal()
    signals = [surface.mean_of(sites.electrodes[x].weights) for x in (chest | further).values()]
    ecg = ECG(
        [*surface.leads_i_and_ii(), *(signals - terminal)],
        surface.fs,
        [*BIPOLAR_LEADS, *chest, *further],
        surface.notes,
    )
    gaps = findings.gaps | np.isnan(ecg.signals).any(axis=0)
    if not is_raw(surface):
        if gaps.any():
            raise SignalError(f"its limb leads have gaps: {REMEDY}")
        beat = single_beat(ecg, surface.waves)
    else:
        ecg.signals[:, gaps] = np.nan  # So that every lead is an average of the same beats.
        beat = finished_beat(ecg, average_beats(ecg.signals, ecg.fs), ecg.leads)
    elsewhere = {site: beat.lead(channel) for channel, site in further.items()}
    right = _standard_leads(beat)
    return Subject(name, group, surface.origin, right, right, elsewhere, lost, findings.reference)


def from_beat(
    beat: Beat,
    name: str,
    group: str,
    origin: Origin,
    moves: Sequence[StudiedMove],
    heart: np.random.SeedSequence,
    residual_noise: float = 0.0,
) -> Subject:
    """Simulates the moves with a heart of its own, so that no classifier can learn one matrix.

    Raises SignalError where the beat lacks a lead that moves, or too many others.
    """
    absent = [lead for lead in CHEST_LEADS if not beat.has_lead(lead)]
    if needed := [lead for lead in absent if any(lead in move.leads for move in moves)]:
        raise SignalError(f"it has no usable {' or '.join(needed)} to move: check the recording")
    right, moved = torso.simulate_moves(beat, [move.name for move in moves], heart, residual_noise)
    elsewhere = {
        move.site(lead): one.lead(lead)
        for move, one in zip(moves, moved, strict=True)
        for lead in move.leads
    }
    lost = {lead: f"{lead} is absent or bad" for lead in absent}
    given = _standard_leads(beat)
    return Subject(name, group, origin, given, _standard_leads(right), elsewhere, lost)


def _standard_leads(beat: Beat) -> Beat:
    leads = [lead for lead in INDEPENDENT_LEADS if beat.has_lead(lead)]
    return beat.with_signals(beat.stack(leads), leads)
