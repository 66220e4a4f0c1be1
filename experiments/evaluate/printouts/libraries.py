"""Drawing sheets to PDF with reportlab and with matplotlib, which write very different files."""

import io
from collections.abc import Callable

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from bspm_misplace.core import ECG
from experiments.evaluate.printouts.sheets import Sheet, Stroke, Style, Text, sheets

POINTS_PER_MM = 72 / 25.4
_LETTER_MM = 3.2


def with_reportlab(ecg: ECG, style: Style) -> bytes:
    file = io.BytesIO()
    canvas = Canvas(file)
    for number, sheet in enumerate(sheets(ecg, style)):
        size, placing = _placing(sheet, style)
        if style.turned_back:  # reportlab takes the size that the viewer is to show.
            canvas.setPageRotation(90 * style.turns)
            size = sheet.size
        canvas.setPageSize(tuple(POINTS_PER_MM * side for side in size))
        canvas.transform(*placing.scale(POINTS_PER_MM).to_values())
        _reportlab_paper(canvas, sheet, style)
        if style.in_forms:
            _reportlab_in_forms(canvas, sheet, f"page{number}")
        else:
            _reportlab_ink(canvas, sheet.strokes, sheet.texts)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def with_matplotlib(ecg: ECG, style: Style) -> bytes:
    """matplotlib drops the points of a line that the eye would not miss, and has no forms."""
    file = io.BytesIO()
    with PdfPages(file) as pages:
        for sheet in sheets(ecg, style):
            pages.savefig(_figure(sheet, style))
    return file.getvalue()


LIBRARIES: dict[str, Callable[[ECG, Style], bytes]] = {
    "reportlab": with_reportlab,
    "matplotlib": with_matplotlib,
}


def _placing(sheet: Sheet, style: Style) -> tuple[tuple[float, float], Affine2D]:
    """The page's size, and the way from the sheet to the page."""
    width, height = sheet.size
    size = (height, width) if style.turns % 2 else (width, height)
    centred = Affine2D().translate(-width / 2, -height / 2).scale(style.shrink)
    return size, centred.rotate_deg(90 * style.turns).translate(size[0] / 2, size[1] / 2)


def _grid_picture(sheet: Sheet) -> Image.Image:
    left, bottom, right, top = sheet.paper
    pixels = np.full((round(2 * (top - bottom)), round(2 * (right - left)), 3), 255, np.uint8)
    pixels[::10, :, 1:] = pixels[:, ::10, 1:] = 180
    return Image.fromarray(pixels)


def _letter_shapes(text: Text) -> Path:
    return TextPath((text.x, text.y), text.words or ".", size=_LETTER_MM)


def _reportlab_paper(canvas: Canvas, sheet: Sheet, style: Style) -> None:
    left, bottom, right, top = sheet.paper
    if style.grid == "picture":
        canvas.drawImage(
            ImageReader(_grid_picture(sheet)), left, bottom, right - left, top - bottom
        )
    _reportlab_ink(canvas, sheet.grid, [])
    for x, y in sheet.dots:
        canvas.rect(x - 0.1, y - 0.1, 0.2, 0.2, stroke=0, fill=1)


def _reportlab_in_forms(canvas: Canvas, sheet: Sheet, name: str) -> None:
    """The ink in a form within a form, each with a scale or a shift of its own."""
    box = (-1000, -1000, 2000, 2000)
    canvas.beginForm(f"{name}inner", *box)
    canvas.scale(2, 2)
    _reportlab_ink(canvas, sheet.strokes, sheet.texts)
    canvas.endForm()
    canvas.beginForm(f"{name}outer", *box)
    canvas.transform(0.5, 0, 0, 0.5, 30, -20)
    canvas.doForm(f"{name}inner")
    canvas.endForm()
    canvas.translate(-30, 20)
    canvas.doForm(f"{name}outer")


def _reportlab_ink(canvas: Canvas, strokes: list[Stroke], texts: list[Text]) -> None:
    def draw(lines: list[np.ndarray], is_filled: bool) -> None:
        path = canvas.beginPath()
        for first, *others in (line.round(3).tolist() for line in lines):
            path.moveTo(*first)
            for point in others:
                path.lineTo(*point)
        canvas.drawPath(path, stroke=not is_filled, fill=is_filled, fillMode=1)

    pen = None
    for stroke in strokes:
        if pen != (stroke.colour, stroke.width):
            pen = (stroke.colour, stroke.width)
            canvas.setStrokeColorRGB(*stroke.colour)
            canvas.setLineWidth(stroke.width)
        draw([stroke.points], stroke.is_filled)
    for text in texts:
        if text.is_outlined:
            draw(list(map(np.asarray, _letter_shapes(text).to_polygons())), is_filled=True)
        else:
            canvas.setFont("Helvetica", _LETTER_MM)
            canvas.drawString(text.x, text.y, text.words)


def _figure(sheet: Sheet, style: Style) -> Figure:
    size, placing = _placing(sheet, style)
    figure = Figure(figsize=(size[0] / 25.4, size[1] / 25.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]), autoscale_on=False)
    axes.set_axis_off()
    onto = placing + axes.transData
    if style.grid == "picture":
        left, bottom, right, top = sheet.paper
        box = (left, right, bottom, top)
        axes.imshow(_grid_picture(sheet), extent=box, aspect="auto", transform=onto)
    if sheet.dots:
        axes.plot(*np.transpose(sheet.dots), ".", markersize=1, color="red", transform=onto)
    lines = sheet.grid + [stroke for stroke in sheet.strokes if len(stroke.points) == 2]
    if lines:
        bundle = LineCollection(
            [line.points for line in lines],
            colors=[line.colour for line in lines],
            linewidths=[POINTS_PER_MM * line.width for line in lines],
            transform=onto,
        )
        axes.add_collection(bundle, autolim=False)
    for points, colour, width, is_filled in sheet.strokes:
        if is_filled:
            axes.add_artist(Polygon(points, color=colour, linewidth=0, transform=onto))
        elif len(points) > 2:
            axes.plot(*points.T, color=colour, linewidth=POINTS_PER_MM * width, transform=onto)
    for text in sheet.texts:
        if text.is_outlined:
            axes.add_artist(PathPatch(_letter_shapes(text), color="k", lw=0, transform=onto))
        else:
            axes.text(
                text.x,
                text.y,
                text.words,
                size=_LETTER_MM * POINTS_PER_MM * style.shrink,
                rotation=90 * style.turns,
                rotation_mode="anchor",
                transform=onto,
            )
    return figure
