"""One subject of the study: a beat with V1 and V2 at each of the four heights."""

from dataclasses import dataclass

import numpy as np

from bspm_misplace.beats import Beat, single_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, PLACEMENTS, Origin, SignalError, SurfaceMap
from bspm_misplace.study.settings import LEADS, RIGHT_SPACE
from bspm_misplace.torso import expand

_HIGH_NODES = [node for ics, row in PLACEMENTS.items() if ics != RIGHT_SPACE for node in row[:2]]
_CHANNELS = (*INDEPENDENT_LEADS, *(f"node {node}" for node in _HIGH_NODES))


@dataclass(frozen=True)
class Subject:
    """``channels`` holds I, II, V1-V6 and the six high nodes.

    They were sampled, levelled and delineated together, so that right and moved leads differ by
    position alone.
    """

    name: str
    group: str
    origin: Origin
    channels: Beat

    def beat(self, ics: int, moved: tuple[str, ...] = LEADS) -> Beat:
        """I, II and V1-V6, with the ``moved`` leads at that space."""
        names = list(INDEPENDENT_LEADS)
        if ics != RIGHT_SPACE:
            for lead, node in zip(LEADS, PLACEMENTS[ics][:2], strict=True):
                if lead in moved:
                    names[names.index(lead)] = f"node {node}"
        return self.channels.with_signals(self.channels.stack(names), INDEPENDENT_LEADS)


def from_map(surface: SurfaceMap, name: str, group: str = "") -> Subject:
    """Uses the map's wave boundaries where it has them, and finds them where it has none."""
    channels = ECG(_channels(surface), surface.fs, _CHANNELS, surface.notes)
    for label, row in zip(_CHANNELS, channels.signals, strict=True):
        if np.isnan(row).any():
            raise SignalError(f"{label}, which the study needs, has a gap: fill it or drop the map")
    return Subject(name, group, surface.origin, single_beat(channels, surface.waves))


def from_beat(
    beat: Beat, name: str, group: str, origin: Origin, heart: np.random.SeedSequence
) -> Subject:
    """Expands the beat with a heart of its own, so that no classifier can learn one matrix."""
    surface = expand(beat, heart)
    channels = beat.with_signals(_channels(surface), _CHANNELS)
    channels.notes = surface.notes
    return Subject(name, group, origin, channels)


def _channels(surface: SurfaceMap) -> np.ndarray:
    return np.vstack([surface.to_ecg().stack(), *map(surface.node, _HIGH_NODES)])
