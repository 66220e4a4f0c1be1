"""Telling a map's file from others, and finding the maps in it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bspm_misplace.core import NotAnECGError, ReadError, notes_of_kind
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.io.arrays import holds_arrays, open_variables
from bspm_misplace.io.arrays.matlab import is_matlab
from bspm_misplace.io.containers.packs import is_pack
from bspm_misplace.io.formats import edf, wfdb
from bspm_misplace.io.formats.named_arrays import DALHOUSIE_COUNTS, MOST_LEADS, is_plainly_a_map
from bspm_misplace.io.formats.registry import read_recording
from bspm_misplace.io.formats.tables import challenge_map
from bspm_misplace.io.formats.tables.challenge_map import N_MAP_LEADS
from bspm_misplace.io.formats.tables.stated import Stated
from bspm_misplace.io.formats.wfdb.header import read_header
from bspm_misplace.io.maps.assemble import StoredMap
from bspm_misplace.io.maps.axes import channel_counts, channels_first
from bspm_misplace.io.maps.matlab import StackedMaps, maps_in
from bspm_misplace.io.source import Recording, Source
from bspm_misplace.io.steps.text import decode, split_lines
from bspm_misplace.io.unpacking.compressed import unpacked

_ECG_LEAD_COUNTS = (8, 12, 15)
_EMPTY_CELL = re.compile(r"\d([,;\t])\1+-?\d|\d\r?\n[,;\t]{20}")
_CELL = re.compile(r"[^\s,;|]+")


class NotAMapError(ReadError):
    """A file is plainly something other than a map."""


def stored_maps(source: Source, layout: Layout | None) -> Sequence[StoredMap]:
    """The maps of a file, of which there is at least one. Arrays are read as they are used."""
    if wfdb.header_for(source) is None:
        source = unpacked(source)
        if is_pack(source.head, source.path.name):
            raise NotAMapError("it is a zip or tar, and maps are not read inside those: unpack it")
        if holds_arrays(source.head):
            if found := maps_in(open_variables(source), layout, is_matlab(source.head)):
                return found
            raise _not_a_map(source)
        if challenge_map.claims(source):
            nodes, limbs, fs, marks = challenge_map.read(source)
            return [StoredMap(nodes, fs, [1e-3], limb_electrodes=limbs, marks=marks)]
    return [_from_channels(source, layout)]


def holds_map(source: Source) -> bool:
    """Whether a file is laid out as a map that needs no layout. For an ECG this is quick."""
    if header := wfdb.header_for(source):
        return len(read_header(header).signals) in DALHOUSIE_COUNTS
    if holds_arrays(source.head):
        if is_plainly_a_map(variables := open_variables(source)):
            return True
        if not isinstance(found := maps_in(variables, None, False), StackedMaps):
            return False
        count, n_channels, n_samples = found.stack.shape
        return (
            n_channels in DALHOUSIE_COUNTS
            and count not in _ECG_LEAD_COUNTS
            and n_samples > MOST_LEADS
        )
    if challenge_map.claims(source):
        return True
    if not _may_have_many_channels(source):
        return False
    return len(_from_channels(replace(source, duration=1.0), None).potentials) in DALHOUSIE_COUNTS


def _may_have_many_channels(source: Source) -> bool:
    if edf.claims(source):
        return int(source.head[252:256]) >= N_MAP_LEADS
    if b"\0\0" in source.head or source.head.lstrip()[:1] in (b"<", b"{", b"%"):
        return False
    lines = split_lines(source.head)[:50]
    if max((len(_CELL.findall(line[:5000])) for line in lines), default=0) < N_MAP_LEADS:
        return False
    return source.whole().count(b"\n") > 2 * MOST_LEADS  # Else a lead a line.


def _from_channels(source: Source, layout: Layout | None) -> StoredMap:
    try:
        recording = read_recording(replace(source, all_channels=True))
    except NotAnECGError:
        raise _not_a_map(source) from None
    stored = _turned_if_needed(recording, source, layout)
    if layout is None and min(stored.potentials.shape) <= MOST_LEADS:
        raise _not_a_map(source)
    return stored


def _turned_if_needed(recording: Recording, source: Source, layout: Layout | None) -> StoredMap:
    """A table may have more channels than samples, which its reader cannot know."""
    signals, scales, notes = recording.signals, recording.scales or [], tuple(recording.notes)
    if not recording.windowed and channels_first(signals, channel_counts(layout)) is not signals:
        if _EMPTY_CELL.search(decode(source.whole())):  # A dead channel was taken for no samples.
            raise ReadError("it has empty cells, and more channels than samples: write NaN in them")
        turned = notes_of_kind(notes, "channels-in-rows")
        notes = tuple(note for note in notes if note not in turned)
        stated = Stated(recording.fs, next(filter(None, scales), None))
        return StoredMap(signals.T, recording.fs, scales[:1], notes=notes, stated=stated)
    if layout is None and len(signals) - 1 in DALHOUSIE_COUNTS and np.isnan(signals[-1]).all():
        signals, scales = signals[:-1], scales[: len(signals) - 1]  # Each line ends in a separator.
    return StoredMap(signals, recording.fs, scales, notes=notes, windowed=recording.windowed)


def _not_a_map(source: Source) -> NotAMapError:
    return NotAMapError(
        f"it is {'not a body surface map' if source.head else 'empty'}: give a table, array or "
        "recording of channels × samples, with --layout unless it has the Dalhousie torso's nodes"
    )
