"""The lines and letters that a PDF's pages draw, by way of pdfium, and the limits on them."""

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.guards import pdf_streams
from bspm_misplace.io.source import damaged

MM = 25.4 / 72  # In a PDF's point.
Indices = NDArray[np.intp]

_PATH, _IMAGE, _FORM = 2, 3, 5  # pdfium's kinds of object,
_CURVE, _MOVE = 1, 2  # and of segment.
_PASSWORD_ERRORS = (4, 5)
_LARGEST_DOT = 4.0  # Points.
_MOST_CLIP_POINTS = 20  # A clip path with more is no box, and is passed over.
_ONE_THREAD = threading.RLock()  # pdfium may serve only one at a time.


@dataclass
class Drawing:
    """One page, in mm from its lower left corner, before any rotation.

    Attributes:
        points: the corners of every line, in the order drawn.
        starts: where each unbroken line begins among the points.
        pens: for each line, a number for its colour and width; -1 if it is filled and not stroked.
        clips: for each line, the box outside which it is hidden: left, bottom, right, top.
        dots: the centres of small marks, such as a dotted grid's.
        letters, letter_boxes, letter_turns: each letter, its box, and the quarter turns
            anticlockwise by which it is rotated.
        picture_share: how much of the page is covered by pictures.
    """

    size: tuple[float, float]
    points: Array
    starts: Indices
    pens: Indices
    clips: Array
    dots: Array
    letters: str
    letter_boxes: Array
    letter_turns: Indices
    picture_share: float

    @property
    def unit(self) -> float:
        """The page's size over that of A4, by which every distance in these modules is scaled."""
        return max(self.size[0] * self.size[1] / (297 * 210), 1e-4) ** 0.5


@contextmanager
def opened(data: bytes) -> Iterator[tuple[int, Iterator[Drawing]]]:
    """The number of pages, and their drawings, each made only when it is asked for."""
    if b"%%EOF" not in data[-4096:].rstrip(b"\0") and b"%%EOF" not in data.rstrip(b"\0")[-4096:]:
        raise damaged("PDF", "it is cut off before its end")
    pdf_streams.check_unpacked(data)
    import pypdfium2

    with _ONE_THREAD:
        try:
            with closing(pypdfium2.PdfDocument(data)) as document:
                pdf_streams.check_pages(len(document))
                yield len(document), _drawings(document)
        except pypdfium2.PdfiumError as error:
            if getattr(error, "err_code", None) in _PASSWORD_ERRORS:
                raise ReadError(
                    "this PDF needs a password: open it and save a copy without one"
                ) from None
            raise damaged("PDF", "its pages cannot be opened") from None


def _drawings(document: Any) -> Iterator[Drawing]:
    segments = 0
    for number in range(len(document)):
        with closing(document[number]) as page:
            objects = _Objects()
            shown = np.array(page.get_bbox())  # The crop box, within the media box.
            objects.collect(_address(page.raw), "FPDFPage", np.eye(3), shown)
            counts = np.array(_call("FPDFPath_CountSegments", objects.paths), np.intp).clip(0)
            segments += int(counts.sum()) + len(objects.dots)
            pdf_streams.check_segments(segments)
            width, height = page.get_size()
            with closing(page.get_textpage()) as text:
                letters = _letters(_address(text.raw), text.count_chars(), shown * MM)
            drawing = Drawing(
                (width * MM, height * MM),
                *_lines(objects, counts),
                np.reshape(objects.dots, (-1, 2)) * MM,
                *letters,
                objects.picture_area / max(width * height, 1.0),
            )
        yield drawing


def _address(handle: Any) -> int:
    return ctypes.cast(handle, ctypes.c_void_p).value or 0


@cache
def _function(name: str) -> Callable[..., Any]:
    """A function of pdfium that takes and gives plain addresses, which is several times faster."""
    from pypdfium2 import raw

    function = getattr(raw, name)
    plain = [
        ctypes.c_void_p if hasattr(kind, "contents") else kind
        for kind in (function.restype, *function.argtypes)
    ]
    return ctypes.cast(function, ctypes.PYFUNCTYPE(*plain))


def _call(name: str, *arguments: Iterable[int]) -> list[Any]:
    return list(map(_function(name), *arguments))


def _outputs(
    name: str, *arguments: Any, width: int, dtype: DTypeLike = np.float32, packed: bool = False
) -> NDArray[Any]:
    """Call a function once for each of its last arguments, and keep the numbers that it writes.

    It takes a pointer to each of ``width`` numbers, or one to them all if they are ``packed``.
    """
    values = np.zeros((len(arguments[-1]), width), dtype)
    first, size = values.ctypes.data, values.itemsize
    pointers = [
        range(first + column * size, first + values.nbytes, width * size)
        for column in range(1 if packed else width)
    ]
    _call(name, *arguments, *pointers)
    return values


def _matrices(handles: list[int]) -> Array:
    """Each object's matrix, to multiply rows of (x, y, 1)."""
    matrices = np.zeros((len(handles), 3, 3))
    stored = _outputs("FPDFPageObj_GetMatrix", handles, width=6, packed=True)
    matrices[:, :, :2], matrices[:, 2, 2] = np.nan_to_num(stored).reshape(-1, 3, 2), 1
    return matrices


def _moved(points: Array, matrix: Array) -> Array:
    return points @ matrix[:2, :2] + matrix[2, :2]


class _Objects:
    """The paths of a page, those within forms included, each with the matrix of its form."""

    def __init__(self) -> None:
        self.paths: list[int] = []
        self.form_numbers: list[int] = []
        self.forms: list[tuple[Array, Array]] = []  # Each one's matrix and clip box.
        self.dots: list[Array] = []
        self.picture_area = 0.0

    def collect(self, parent: int, kind: str, matrix: Array, clip: Array) -> None:
        count = _function(f"{kind}_CountObjects")(parent)
        pdf_streams.check_segments(len(self.paths) + len(self.forms) + len(self.dots) + count)
        handles = _call(f"{kind}_GetObject", repeat(parent), range(count))
        kinds = _call("FPDFPageObj_GetType", handles)
        number = len(self.forms)
        self.forms.append((matrix, clip))
        for handle, object_kind in zip(handles, kinds, strict=True):
            if object_kind == _PATH:
                self.paths.append(handle)
                self.form_numbers.append(number)
            elif object_kind in (_IMAGE, _FORM):
                box = _outputs("FPDFPageObj_GetBounds", [handle], width=4)
                corners = _moved(np.nan_to_num(box).reshape(2, 2), matrix)
                width, height = np.abs(corners[1] - corners[0])
                if object_kind == _IMAGE:
                    self.picture_area += width * height
                elif max(width, height) < _LARGEST_DOT:
                    self.dots.append(corners.mean(axis=0))
                else:
                    inner = _matrices([handle])[0] @ matrix
                    self.collect(handle, "FPDFFormObj", inner, self.clip(handle, number))

    def clips(self) -> Array:
        """The box around what is visible of each path."""
        boxes = np.array([box for _, box in self.forms])[self.form_numbers]
        clips = _call("FPDFPageObj_GetClipPath", self.paths)
        counts = np.array(_call("FPDFClipPath_CountPaths", clips), np.intp)
        known: dict[tuple[int, ...], Array] = {}
        for path in np.flatnonzero(counts > 0).tolist():
            form, count = self.form_numbers[path], int(counts[path])
            # Paths that share a clip share its points in memory.
            last = _function("FPDFClipPath_GetPathSegment")(clips[path], count - 1, 0)
            if (key := (form, count, last)) not in known:
                known[key] = self.clip(self.paths[path], form)
            boxes[path] = known[key]
        return boxes

    def clip(self, handle: int, form_number: int) -> Array:
        """The box around what is visible of an object."""
        matrix, box = self.forms[form_number]
        clip = _function("FPDFPageObj_GetClipPath")(handle)
        for path in range(_function("FPDFClipPath_CountPaths")(clip) if clip else 0):
            count = _function("FPDFClipPath_CountPathSegments")(clip, path)
            if not 0 < count < _MOST_CLIP_POINTS:
                continue
            parts = _call("FPDFClipPath_GetPathSegment", repeat(clip), repeat(path), range(count))
            corners = _moved(_outputs("FPDFPathSegment_GetPoint", parts, width=2), matrix)
            box = np.r_[np.fmax(box[:2], corners.min(0)), np.fmin(box[2:], corners.max(0))]
        return box


def _lines(objects: _Objects, counts: Indices) -> tuple[Array, Indices, Indices, Array]:
    """The points, starts, pens and clips of a `Drawing`."""
    paths = objects.paths
    path_of = np.repeat(np.arange(len(paths)), counts)
    within = np.arange(len(path_of)) - np.repeat(counts.cumsum() - counts, counts)
    owners = np.array(paths, np.uint64)[path_of].tolist()
    segments = _call("FPDFPath_GetPathSegment", owners, within.tolist())
    kinds = np.array(_call("FPDFPathSegment_GetType", segments), np.intp)
    stored = np.nan_to_num(
        _outputs("FPDFPathSegment_GetPoint", segments, width=2), posinf=0, neginf=0
    )

    form_matrices = np.array([matrix for matrix, _ in objects.forms])
    matrices = _matrices(paths) @ form_matrices[objects.form_numbers]
    points = matrices[path_of, 2, :2]
    for axis in range(2):
        points += stored[:, axis, None] * matrices[path_of, axis, :2]
    _flatten_curves(points, kinds == _CURVE)

    clips = objects.clips()
    starts = np.flatnonzero((kinds == _MOVE) | (within == 0))
    return points * MM, starts, _pens(paths)[path_of[starts]], clips[path_of[starts]] * MM


def _pens(paths: list[int]) -> Indices:
    _, is_stroked = _outputs("FPDFPath_GetDrawMode", paths, width=2, dtype=np.intc).T
    colours = _outputs("FPDFPageObj_GetStrokeColor", paths, width=4, dtype=np.uintc)
    widths = _outputs("FPDFPageObj_GetStrokeWidth", paths, width=1)
    styles = colours.astype(np.uint64) @ (256 ** np.arange(4, dtype=np.uint64))
    styles = styles << np.uint64(32) | widths.view(np.uint32)[:, 0]
    is_visible = (is_stroked != 0) & (colours[:, 3] > 0)
    return np.where(is_visible, np.unique(styles, return_inverse=True)[1], -1)


def _flatten_curves(points: Array, on_curve: NDArray[np.bool_]) -> None:
    """Put the two control points of each Bézier curve on the curve itself."""
    stored = np.flatnonzero(on_curve)
    if len(stored) % 3 == 0:
        first = stored[::3]
        corners = np.array([points[first + step] for step in (-1, 0, 1, 2)])
        points[first] = np.tensordot([8, 12, 6, 1], corners, 1) / 27
        points[first + 1] = np.tensordot([1, 6, 12, 8], corners, 1) / 27


def _letters(text: int, count: int, shown: Array) -> tuple[str, Array, Indices]:
    """The letters that the page itself draws within the box that is ``shown``, without spaces."""
    pdf_streams.check_letters(count)
    codes = _call("FPDFText_GetUnicode", repeat(text), range(count))
    kept = [at for at, code in enumerate(codes) if 32 < code < 0xD800 and not chr(code).isspace()]
    left, top, right, bottom = _outputs(
        "FPDFText_GetLooseCharBox", repeat(text), kept, width=4, packed=True
    ).T
    matrices = _outputs("FPDFText_GetMatrix", repeat(text), kept, width=6, packed=True)
    angles = np.nan_to_num(np.arctan2(matrices[:, 1], matrices[:, 0]))
    boxes = np.nan_to_num(np.column_stack([left, bottom, right, top]).astype(np.float64)) * MM
    turns = np.round(angles / (np.pi / 2)).astype(np.intp) % 4
    is_shown = (boxes[:, 2:] > shown[:2]).all(axis=1) & (boxes[:, :2] < shown[2:]).all(axis=1)
    letters = "".join(chr(codes[kept[at]]) for at in np.flatnonzero(is_shown))
    return letters, boxes[is_shown], turns[is_shown]
