"""From a PDF's pages to one recording, with notes that say what was read and what was assumed."""

import numpy as np

from bspm_misplace.core import STANDARD_LEADS, Array, NotAnECGError, Note, ReadError
from bspm_misplace.io.formats.pdf import timing
from bspm_misplace.io.formats.pdf.document import opened
from bspm_misplace.io.formats.pdf.page import Page, Unread, read_page
from bspm_misplace.io.source import DIGITISERS, Recording

_DIGITISE = f"put it through {DIGITISERS}, and check that program's output instead"
_REFUSALS = {
    Unread.NO_ECG: (
        NotAnECGError,
        "this PDF holds no ECG (no traces with lead names were found): give the PDF that the "
        "recorder made, or export the ECG as XML or DICOM",
    ),
    Unread.NAMES_WITHOUT_TRACES: (
        ReadError,
        "this PDF has an ECG's lead names but no vector trace (its traces may be pictures or "
        f"filled shapes): give the PDF that the recorder made, or {_DIGITISE}",
    ),
    Unread.PICTURE: (
        NotAnECGError,
        f"this PDF is a scan or a photo, and holds no vector trace: {_DIGITISE}",
    ),
    Unread.TRACES_WITHOUT_NAMES: (
        ReadError,
        "this PDF's traces have no lead names that can be read as text, and fit no usual 12-lead "
        "layout: export the ECG as XML or DICOM, or as a PDF of another layout",
    ),
}


def read_printout(data: bytes) -> Recording:
    """Read the first ECG that has all 12 leads, or else the fullest. It may take several pages."""
    ecgs: list[list[Page]] = []
    before, nearest = None, Unread.NO_ECG
    with opened(data) as (n_pages, drawings):
        for number, drawing in enumerate(drawings, start=1):
            page = read_page(drawing, number, before)
            if isinstance(page, Unread):
                before, nearest = None, max(nearest, page)
                continue
            if before and _completes(page, ecgs[-1]):
                ecgs[-1].append(page)
            else:
                ecgs.append([page])
            before = page
            if _names(ecgs[-1]) == set(STANDARD_LEADS) and not page.is_one_beat:
                break
    if not ecgs:
        error, message = _REFUSALS[nearest]
        raise error(message)
    return _recording(max(ecgs, key=_merit), n_pages)


def _names(pages: list[Page]) -> set[str]:
    return {name for page in pages for name in page.names}


def _completes(page: Page, pages: list[Page]) -> bool:
    """Whether a page has further leads of the same ECG. One may be repeated, as a strip."""
    repeated = page.names & _names(pages)
    is_new = len(repeated) <= 1 and page.names != repeated
    return is_new and page.is_one_beat == pages[0].is_one_beat


def _merit(pages: list[Page]) -> tuple[bool, bool, int]:
    """Enough leads count first, and then a rhythm rather than median beats."""
    count = len(_names(pages))
    return count >= 8, not pages[0].is_one_beat, count


def _recording(pages: list[Page], n_pages: int) -> Recording:
    groups = [
        [signal for signal in page.signals if signal.lead not in _names(pages[:earlier])]
        for earlier, page in enumerate(pages)
    ]
    is_one_time = all(page.is_one_time for page in pages) and (
        len(groups) == 1 or timing.show_one_time(groups)
    )
    signals = timing.overlaid(groups) if is_one_time else timing.one_after_another(groups)
    signals.sort(key=lambda signal: STANDARD_LEADS.index(signal.lead))
    rows = np.full((len(signals), max(signal.stop for signal in signals)), np.nan)
    for row, signal in zip(rows, signals, strict=True):
        row[signal.first : signal.stop] = signal.samples
    if is_one_time:
        rows = _without_ragged_ends(rows)
    labels = [str(signal.name) for signal in signals]
    return Recording(rows, timing.FS, labels, [1.0] * len(labels), _notes(pages, n_pages))


def _notes(pages: list[Page], n_pages: int) -> list[str]:
    layouts = " and ".join(dict.fromkeys(page.layout for page in pages))
    settings = ", and then at ".join(dict.fromkeys(page.settings for page in pages))
    over = f" on {len(pages)} pages" if len(pages) > 1 else ""
    opening = f"Read from a PDF printout, laid out as {layouts}{over}, at {settings}."
    notes: list[str] = [Note(opening, "printout", (name for page in pages for name in page.strips))]
    notes += dict.fromkeys(note for page in pages for note in page.notes)
    if len(pages) < n_pages:
        first, last = pages[0].number, pages[-1].number
        read = f"page {first} is" if first == last else f"pages {first} to {last} are"
        notes.append(f"Of the PDF's {n_pages} pages, only {read} read.")
    return notes


def _without_ragged_ends(rows: Array) -> Array:
    """Simultaneous traces may begin and end a few samples apart."""
    whole = np.flatnonzero(~np.isnan(rows).any(axis=0))
    if len(whole) and whole[-1] + 1 - whole[0] > 0.95 * rows.shape[1]:
        return rows[:, whole[0] : whole[-1] + 1].copy()
    return rows
