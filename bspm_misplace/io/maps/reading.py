"""Reading body surface maps: tables, arrays, MATLAB, EDF, WFDB and PhysioNet's text."""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from bspm_misplace.core import BspmError, InputError, ReadError, SurfaceMap
from bspm_misplace.core.surface import check_channel_count
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.io.formats.named_arrays import WRITTEN_MAP
from bspm_misplace.io.maps.assemble import assemble
from bspm_misplace.io.maps.layouts import as_layout
from bspm_misplace.io.maps.limbs import leads_and_terminal
from bspm_misplace.io.maps.opening import holds_map, stored_maps
from bspm_misplace.io.source import PathLike, Request, Source, as_path, naming


def is_map_file(path: PathLike) -> bool:
    """Whether a file is laid out as a map that needs no layout, even if `read_map` refuses it."""
    source = Source(as_path(path))
    with suppress(BspmError), naming(path):
        return holds_map(source)
    return False


def read_map(
    path: PathLike,
    *,
    fs: float | None = None,
    units: str | None = None,
    subject: int | None = None,
    layout: PathLike | Layout | None = None,
    start: float = 0.0,
    duration: float | None = None,
) -> SurfaceMap:
    """Read one body surface map, unfiltered and in mV. Its content tells its format.

    Args:
        path: a text table, NumPy, MATLAB, HDF5, EDF, BDF, WFDB or PhysioNet 2007 file.
        fs, units: the sampling rate in Hz and the unit, to supply or replace what the file states.
        subject: which map of a file that holds several, counted from 1.
        layout: a table that says which channel is which electrode. Without one the map must have
            the 352 nodes of the Dalhousie torso, or its 117 leads, which are filled to 352.
        start, duration: the part of a raw recording to read, in seconds.

    Returns:
        The map. Its ``origin`` is the one that the file states, or else "recorded". ``waves`` is
        None unless the file marks every boundary. ``notes`` says what was assumed.

    Raises:
        ReadError: the file or the layout cannot be read without guessing, or they do not fit.
        InputError: an option cannot be used.

    >>> np.save("map.npy", bm.expand(bm.example_ecg()).potentials)
    >>> bm.read_map("map.npy", fs=500, units="mV")
    <SurfaceMap: recorded, 552 samples, 500 Hz>
    """
    request = Request(fs=fs, units=units, start=start, duration=duration)
    return read_one_map(path, request, subject, layout)


def read_one_map(
    path: PathLike, request: Request, subject: int | None, layout: PathLike | Layout | None
) -> SurfaceMap:
    """As `read_map`, with the options as one value."""
    layout = as_layout(layout)
    source = Source(as_path(path)).with_request(replace(request, all_channels=True))
    with naming(path):
        stored = stored_maps(source, layout)
        if subject is None and len(stored) > 1:
            raise ReadError(
                f"it holds {len(stored)} subjects: choose one with --subject N (subject= in "
                "Python), or give the file to reproduce --maps",
                option="subject",
            )
        if subject is not None and subject not in range(1, len(stored) + 1):
            raise InputError(
                f"subject must be from 1 to {len(stored)}, got {subject!r}", option="subject"
            )
        return assemble(stored[int(subject or 1) - 1], source, layout)


def read_maps(
    path: PathLike,
    *,
    fs: float | None = None,
    units: str | None = None,
    on_error: Callable[[ReadError], object] | None = None,
    layout: PathLike | Layout | None = None,
) -> list[SurfaceMap]:
    """Read every map of a file, as `read_map` does one: in mV, with ``fs`` in Hz.

    Returns the maps in the file's order. Raises ReadError for one that is unusable, unless it is
    among several and there is an ``on_error``: then that is told, and the map is left out.

    >>> nodes = bm.expand(bm.example_ecg()).potentials
    >>> np.save("two.npy", [nodes, 2 * nodes])
    >>> len(bm.read_maps("two.npy", fs=500, units="mV"))
    2
    """
    surfaces = []
    for number, count, found in each_map(path, fs=fs, units=units, layout=layout):
        if isinstance(found, SurfaceMap):
            surfaces.append(found)
            continue
        error = type(found)(f"{path}{f', subject {number}' * (count > 1)}: {found}")
        if on_error is None or count == 1:
            raise error
        on_error(error)
    return surfaces


def each_map(
    path: PathLike,
    *,
    fs: float | None = None,
    units: str | None = None,
    layout: PathLike | Layout | None = None,
    duration: float | None = None,
) -> Iterator[tuple[int, int, SurfaceMap | ReadError]]:
    """One at a time: a map's number from 1, the file's count, and the map or why it is unusable.

    Raises ReadError where the file as a whole cannot be read.
    """
    layout = as_layout(layout)
    source = Source(as_path(path), fs=fs, units=units, duration=duration, all_channels=True)
    with naming(path):
        stored = stored_maps(source, layout)
        for number, one in enumerate(stored, start=1):
            found: SurfaceMap | ReadError
            try:
                with naming():
                    found = assemble(one, source, layout)
            except ReadError as error:
                found = error
            yield number, len(stored), found


def stored_layout(path: PathLike) -> Layout | None:
    """The layout that `write_map` kept in a file, if it did. Raises ReadError for a damaged one."""
    source = Source(as_path(path))
    with naming(path):
        if WRITTEN_MAP.encode() not in source.head:
            return None
        return stored_maps(source, None)[0].layout


def as_if_read(surface: SurfaceMap, layout: Layout | None) -> SurfaceMap:
    """A map that is in memory, with the layout and Wilson's terminal that a file's would get."""
    changed = copy.copy(surface)
    if layout is not None:
        check_channel_count(layout, len(surface.potentials))
        changed.layout = layout
    elif surface.layout is None and surface.wilson is None:
        notes = list(surface.notes)
        changed.limb_leads, changed.wilson = leads_and_terminal(
            surface.potentials, surface.fs, None, surface.limb_leads, None, notes
        )
        changed.notes = tuple(notes)
    return changed
