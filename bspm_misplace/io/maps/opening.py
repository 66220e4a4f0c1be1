"""Telling a map's file from others, and finding the maps in it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bspm_misplace.core import NotAnECGError, ReadError, notes_of_kind
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.io.containers.opening import is_pack
from bspm_misplace.io.formats import edf, wfdb
from bspm_misplace.io.formats.arrays import named
from bspm_misplace.io.formats.arrays.mat_file import is_mat
from bspm_misplace.io.formats.tables.metadata import Stated
from bspm_misplace.io.formats.wfdb.header import read_header
from bspm_misplace.io.guards.packed import is_gzip, unpack_gzip
from bspm_misplace.io.maps import large, matlab, physionet
from bspm_misplace.io.maps.assemble import DALHOUSIE_COUNTS, N_LEADS, StoredMap
from bspm_misplace.io.maps.matlab import channel_counts
from bspm_misplace.io.maps.stacks import channels_first
from bspm_misplace.io.reading import read_recording
from bspm_misplace.io.source import Recording, Source
from bspm_misplace.io.steps.text import decode, split_lines

_ECG_LEAD_COUNTS = (8, 12, 15)
_EMPTY_CELL = re.compile(r"\d([,;\t])\1+-?\d|\d\r?\n[,;\t]{20}")
_CELL = re.compile(r"[^\s,;|]+")


class NotAMapError(ReadError):
    """A file is plainly something other than a map."""


@contextmanager
def stored_maps(source: Source, layout: Layout | None) -> Iterator[Sequence[StoredMap]]:
    """The maps of a file, of which there is at least one. A stack is read as it is used."""
    is_record = wfdb.header_for(source) is not None
    if not is_record and is_gzip(source.head):
        source = replace(source, data=unpack_gzip(source))
    if not is_record and is_pack(source.head, source.path.name):
        raise NotAMapError("it is a zip or tar, and maps are not read inside those: unpack it")
    if not is_record and named.holds_arrays(source.head):
        with _with_remedy_for_maps(), large.open_variables(source) as variables:
            if not (found := matlab.maps_in(variables, layout, is_mat(source.head))):
                raise _not_a_map(source)
            yield found
    elif not is_record and physionet.claims(source):
        yield [physionet.read(source)]
    else:
        yield [_from_channels(source, layout)]


@contextmanager
def _with_remedy_for_maps() -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        cause, _, remedy = str(error).partition(": ")
        if "over the limit" not in cause or "WFDB or EDF" not in remedy:
            raise
        raise ReadError(f"{cause}: save one map a file, or all as one 3-D array") from None


def holds_map(source: Source) -> bool:
    """Whether a file is laid out as a map that needs no layout. For an ECG this is quick."""
    if header := wfdb.header_for(source):
        return len(read_header(header).signals) in DALHOUSIE_COUNTS
    if named.holds_arrays(source.head):
        with large.open_variables(source) as variables:
            if matlab.subjects_in(variables):
                return True
            found = matlab.maps_in(variables, None, is_mat(source.head))
            return (
                isinstance(found, matlab.StackedMaps)
                and found.stack.n_channels in DALHOUSIE_COUNTS
                and len(found) not in _ECG_LEAD_COUNTS
                and found.stack.n_samples > matlab.MOST_ECG_CHANNELS
            )
    if physionet.claims(source):
        return True
    if not _may_have_many_channels(source):
        return False
    return len(_from_channels(replace(source, duration=1.0), None).potentials) in DALHOUSIE_COUNTS


def _may_have_many_channels(source: Source) -> bool:
    if edf.claims(source):
        return int(source.head[252:256]) >= N_LEADS
    if b"\0\0" in source.head or source.head.lstrip()[:1] in (b"<", b"{", b"%"):
        return False
    lines = split_lines(source.head)[:50]
    if max((len(_CELL.findall(line[:5000])) for line in lines), default=0) < N_LEADS:
        return False
    return source.whole().count(b"\n") > 2 * matlab.MOST_ECG_CHANNELS  # Else a lead a line.


def _from_channels(source: Source, layout: Layout | None) -> StoredMap:
    try:
        recording = read_recording(replace(source, all_channels=True))
    except NotAnECGError:
        raise _not_a_map(source) from None
    stored = _turned_if_needed(recording, source, layout)
    if layout is None and min(stored.potentials.shape) <= matlab.MOST_ECG_CHANNELS:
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
