"""The body surface map: the 352 nodes of the Dalhousie torso, or the channels of any layout."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core.ecg import ECG, as_matrix, checked_fs
from bspm_misplace.core.errors import InputError, ReadError
from bspm_misplace.core.leads import CHEST_LEADS, LIMB_MIX, Array
from bspm_misplace.core.nodes import N_NODES, PLACEMENTS
from bspm_misplace.core.surface.layout import (
    BIPOLAR_LEADS,
    DALHOUSIE,
    LIMB_ELECTRODES,
    MOVED_LEADS,
    RIGHT_SPACE,
    Layout,
    Site,
)
from bspm_misplace.core.waves import Waves

Origin = Literal["recorded", "expanded", "generated"]


class _RightPlace(int):
    """A default node of the Dalhousie torso. With a layout it stands for the layout's own."""


_RIGHT_V1, _RIGHT_V2 = _RightPlace(PLACEMENTS[4].v1), _RightPlace(PLACEMENTS[4].v2)


class SurfaceMap:
    """Potentials on the torso: one averaged beat, or a raw recording of 2 s or more.

    Args:
        potentials: channels × samples in mV. Without a layout, the 352 Dalhousie nodes.
        fs: the sampling rate in Hz.
        limb_leads: I and II in mV, where they were recorded apart from the channels.
        waves: the beat's boundaries, where they are known.
        origin: "recorded", "expanded" from an ECG, or "generated".
        notes: what a reader assumed or repaired.
        layout: which channel is which electrode, for a map of any other size or order.
        wilson: Wilson's terminal in mV, against the reference of ``potentials``. By default it is
            the mean of a layout's RA, LA and LL; without those, the potentials are taken to be
            against it already.
        origin_assumed: whether the origin is a guess, for the map's file states none.
        recorded_nodes: the nodes that were recorded, where a model filled in the others.

    Raises:
        InputError: a shape does not fit, or the layout names a channel that the map lacks.

    >>> surface = bm.expand(bm.example_ecg())
    >>> surface.potentials.shape[0], surface.origin
    (352, 'expanded')
    >>> surface.at_space(3).notes[-1]
    'Taken from a map, with V1 and V2 at nodes 126 and 128: 49 mm above the right place.'
    """

    def __init__(
        self,
        potentials: ArrayLike,
        fs: float,
        *,
        limb_leads: ArrayLike | None = None,
        waves: Waves | None = None,
        origin: Origin = "recorded",
        notes: Iterable[str] = (),
        layout: Layout | None = None,
        wilson: ArrayLike | None = None,
        origin_assumed: bool = False,
        recorded_nodes: Iterable[int] | None = None,
    ) -> None:
        self.potentials = as_matrix(potentials, "potentials")
        n_channels, n_samples = self.potentials.shape
        if layout is not None:
            check_channel_count(layout, n_channels)
        elif n_channels != N_NODES:
            raise InputError(
                f"potentials must be {N_NODES} nodes × samples, got shape {self.potentials.shape}: "
                "give a layout for any other map"
            )
        self.limb_leads = None if limb_leads is None else as_matrix(limb_leads, "limb_leads")
        if self.limb_leads is not None and self.limb_leads.shape != (2, n_samples):
            raise InputError(
                f"limb_leads must have shape {(2, n_samples)}, got {self.limb_leads.shape}"
            )
        as_one_row: Any = [wilson]
        self.wilson = None if wilson is None else as_matrix(as_one_row, "wilson")[0]
        if self.wilson is not None and len(self.wilson) != n_samples:
            raise InputError(f"wilson must have {n_samples} samples, got {len(self.wilson)}")
        self.fs = checked_fs(fs)
        self.waves = waves
        self.origin = origin
        self.notes = tuple(notes)
        self.layout = layout
        self.origin_assumed = origin_assumed
        self.recorded_nodes = None if recorded_nodes is None else tuple(map(int, recorded_nodes))

    @property
    def placement(self) -> Layout:
        """Where the electrodes are: the map's layout, or else the Dalhousie torso's."""
        return self.layout or DALHOUSIE

    def node(self, number: int) -> Array:
        """One node's or channel's potential in mV, against the map's reference. From 1."""
        count = len(self.potentials)
        if not isinstance(number, int | np.integer) or not 1 <= number <= count:
            raise InputError(f"a node is a whole number from 1 to {count}, got {number!r}")
        return self.potentials[number - 1]

    def electrode(self, site: Site) -> Array:
        """An electrode's potential in mV, against the map's reference."""
        return self.mean_of(self.placement.electrodes[site].weights)

    def mean_of(self, weights: Mapping[int, float]) -> Array:
        """A weighted mean of nodes or channels in mV, against the map's reference."""
        return np.sum([share * self.node(number) for number, share in weights.items()], axis=0)

    def terminal(self) -> Array:
        """Wilson's terminal in mV, against the map's reference."""
        if self.layout is not None and self.layout.has_limb_electrodes:
            return np.mean([self.electrode(Site(limb)) for limb in LIMB_ELECTRODES], axis=0)
        return np.zeros(self.potentials.shape[1]) if self.wilson is None else self.wilson

    def leads_i_and_ii(self) -> Array:
        """Leads I and II in mV: the recorded ones, or else from the limb electrodes."""
        if self.layout is None and self.limb_leads is not None:
            return self.limb_leads
        if not self.placement.has_limb_electrodes:
            return np.array([self.electrode(Site(lead)) for lead in BIPOLAR_LEADS])
        right_arm, left_arm, left_leg = (self.electrode(Site(limb)) for limb in LIMB_ELECTRODES)
        return np.array([left_arm - right_arm, left_leg - right_arm])

    def to_ecg(self, v1: int = _RIGHT_V1, v2: int = _RIGHT_V2) -> ECG:
        """The 12 leads, with V1 and V2 at the given nodes and all else in the right place.

        With a layout, ``v1`` and ``v2`` are channels, and by default its right ones. Chest leads
        are against Wilson's terminal, and one that the layout lacks is absent.
        """
        given = zip(MOVED_LEADS, (v1, v2), strict=True)
        return self._ecg({lead: self.node(n) for lead, n in given if type(n) is not _RightPlace})

    def at_space(self, ics: int = RIGHT_SPACE) -> ECG:
        """The leads with V1 and V2 at an intercostal space, and a last note that says where.

        Raises InputError for a space that the layout does not name.
        """
        electrodes = self.placement.electrodes
        sites = [Site(lead, ics) for lead in MOVED_LEADS if Site(lead, ics) in electrodes]
        if not sites:
            spaces = sorted({site.ics for site in electrodes})
            raise InputError(
                f"{self.placement.name} has no V1 or V2 at space {ics!r}: "
                f"choose --ics from {', '.join(map(str, spaces))}"
            )
        ecg = self._ecg({site.lead: self.electrode(site) for site in sites})
        leads = " and ".join(site.lead for site in sites)
        channels = " and ".join(electrodes[site].channels for site in sites)
        kind = ("node" if self.layout is None else "channel") + "s" * (len(sites) > 1)
        rises = " and ".join(dict.fromkeys(str(electrodes[site].rise_mm) for site in sites))
        place = "the right place" if ics == RIGHT_SPACE else f"{rises} mm above the right place"
        ecg.notes += (f"Taken from a map, with {leads} at {kind} {channels}: {place}.",)
        return ecg

    def _ecg(self, moved: dict[str, Array]) -> ECG:
        present = [lead for lead in CHEST_LEADS if lead in moved or lead in self.placement.leads]
        chest = [moved[lead] if lead in moved else self.electrode(Site(lead)) for lead in present]
        limbs = np.array(list(LIMB_MIX.values())) @ self.leads_i_and_ii()
        signals = np.vstack([limbs, chest - self.terminal()])
        return ECG(signals, self.fs, [*LIMB_MIX, *present], self.notes)

    def __repr__(self) -> str:
        return f"<SurfaceMap: {self.origin}, {self.potentials.shape[1]} samples, {self.fs:g} Hz>"


def check_channel_count(layout: Layout, n_channels: int) -> None:
    """Raise InputError, with the layout's row, where it names a channel past the map's last."""
    for site, electrode in layout.electrodes.items():
        if (highest := max(electrode.weights)) > n_channels:
            row = f", row {electrode.row}" if electrode.row else ""
            raise ChannelRangeError(
                f"{layout.name}{row} ({site}): channel {highest} is out of range, for the map has "
                f"{n_channels} channels: give one from 1 to {n_channels}"
            )


class ChannelRangeError(InputError, ReadError):
    """A layout names a channel that a map does not have."""
