"""Rates as pictures for the overview page: a funnel for groups, and a line for time."""

import io
import re
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox
from scipy.stats import binom

from bspm_misplace.archive.rates import FINDINGS, NO_VALUE, Rate
from bspm_misplace.core import Array
from bspm_misplace.report.views.wording import printable

FUNNEL_CAPTION = (
    "Each point is a group, and the line is the rate of all groups together. By chance alone, 95 % "
    "of groups lie within the dark band and 99.8 % within the light one. Those outside the dark "
    "band are red, and named where there is room."
)
LINE_CAPTION = (
    "Each point is a period, with its 95 % interval as a bar. The dashed line is the rate of all "
    "periods together."
)
_PERIOD = re.compile(r"(1[89]\d\d|2[01]\d\d)(?:-(0[1-9]|1[0-2]))?")
_INK, _ALERT, _BAND = "#17497a", "#a31515", "#9db8d4"
_LETTER_WIDTH, _LINE_HEIGHT = 0.026, 0.055  # In fractions of a panel.
_STYLE = {
    "font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "rates", "text.parse_math": False,
    "axes.spines.top": False, "axes.spines.right": False,
}  # fmt: skip


def rate_plot(rates: Sequence[Rate]) -> tuple[str, str]:
    """An SVG element with a panel for each finding, and its caption, for one column's groups.

    Both are empty if no group has a value.
    """
    rates = [rate for rate in rates if rate.value != NO_VALUE]
    if not rates:
        return "", ""
    is_time = _are_periods(rates)
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently"
        )  # The browser sets the text.
        figure = Figure(figsize=(10, 3.1), layout="constrained")
        for axes, (finding, title) in zip(figure.subplots(1, 3), FINDINGS.items(), strict=True):
            (_draw_line if is_time else _draw_funnel)(axes, rates, finding)
            axes.set_title(f"{title}, % of ECGs", loc="left")
        svg = io.StringIO()
        figure.savefig(svg, format="svg")
    size = re.search(r'viewBox="[^"]*"', svg.getvalue())
    assert size
    # Without matplotlib's header, whose style rule would apply to the whole page.
    drawing = svg.getvalue().partition("</defs>")[2]
    return f'<svg role="img" {size[0]}>{drawing}', LINE_CAPTION if is_time else FUNNEL_CAPTION


def chance_limit(quantile: float, sizes: Array, share: float) -> Array:
    """A quantile of the share that groups of these sizes show by chance.

    Each count is spread over the half counts around it, which smooths the binomial's steps.
    """
    if share in (0.0, 1.0):
        return np.full(len(sizes), share)
    count = binom.ppf(quantile, sizes, share)
    excess = (binom.cdf(count, sizes, share) - quantile) / binom.pmf(count, sizes, share)
    return np.clip((count + 0.5 - excess) / sizes, 0, 1)


def _are_periods(rates: Sequence[Rate]) -> bool:
    """A ward may be called 2010 too, so years count only under a title that says so."""
    values = [rate.value for rate in rates]
    are_months = all(len(value) == len("2024-01") for value in values)
    are_years = "year" in rates[0].by.lower() and all(len(value) == 4 for value in values)
    return (are_months or are_years) and all(map(_PERIOD.fullmatch, values))


def _overall(rates: Sequence[Rate], finding: str) -> float:
    return float(sum(getattr(rate, finding) for rate in rates) / sum(rate.ecgs for rate in rates))


def _draw_funnel(axes: Axes, rates: Sequence[Rate], finding: str) -> None:
    sizes = np.array([rate.ecgs for rate in rates])
    shares = np.array([rate.share(finding)[0] for rate in rates])
    overall, widest = _overall(rates, finding), 1.15 * sizes.max() + 1
    grid = np.unique(np.geomspace(1, widest + 1, 120).round())
    for tail, opacity in ((0.001, 0.25), (0.025, 0.45)):
        low, high = (100 * chance_limit(q, grid, overall) for q in (tail, 1 - tail))
        axes.fill_between(grid, low, high, color=_BAND, alpha=opacity, linewidth=0)
    axes.axhline(100 * overall, color=_INK, linewidth=0.8)
    low, high = (chance_limit(q, sizes, overall) for q in (0.025, 0.975))
    is_outside = (shares < low) | (shares > high)
    colours = np.where(is_outside, _ALERT, _INK)
    axes.scatter(sizes, 100 * shares, 18, colours, zorder=3, clip_on=False)

    top = 108 * min(1.0, 1.25 * max(shares.max(), high.min(), 0.008))
    axes.set(xlim=(0, widest), ylim=(0, top), xlabel="ECGs in the group")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    furthest_first = np.argsort(-np.abs(shares - overall) * np.sqrt(sizes), kind="stable")
    outside = furthest_first[is_outside[furthest_first]]
    _name(axes, [(rates[at].value, sizes[at] / widest, 100 * shares[at] / top) for at in outside])


def _name(axes: Axes, points: list[tuple[str, float, float]]) -> None:
    """Name each point that has room. Its place is in fractions of the panel."""
    taken: list[Bbox] = []
    for value, x, y in points:
        name = printable(value)[:20]
        width = _LETTER_WIDTH * len(name)
        left = x + 0.015 if x + width < 1 else x - 0.015 - width
        box = Bbox.from_bounds(left, y + 0.015, width, _LINE_HEIGHT)
        if not box.count_overlaps(taken):
            taken.append(box)
            axes.text(box.x0, box.y0, name, color=_ALERT, transform=axes.transAxes, in_layout=False)


def _draw_line(axes: Axes, rates: Sequence[Rate], finding: str) -> None:
    """A period without ECGs is a gap in the line."""
    are_months = "-" in rates[0].value
    periods = [[int(part) for part in rate.value.split("-")] for rate in rates]
    places = np.array([12 * p[0] + p[1] - 1 if are_months else p[0] for p in periods])
    shares, low, high = 100 * np.array([rate.share(finding) for rate in rates]).T
    line = np.full(np.ptp(places) + 1, np.nan)
    line[places - places.min()] = shares
    axes.vlines(places, low, high, color=_BAND, linewidth=2 if len(rates) < 50 else 1)
    axes.axhline(100 * _overall(rates, finding), color=_INK, linewidth=0.8, linestyle="--")
    every = places.min() + np.arange(len(line))
    axes.plot(every, line, ".-", color=_INK, linewidth=1, markersize=5, clip_on=False)
    # The wide interval of a small period must not flatten the rest.
    sizes = np.array([rate.ecgs for rate in rates])
    top = 1.1 * max(shares.max(), high[sizes >= sizes.mean() / 2].max())
    axes.set(xlim=(places.min() - 1, places.max() + 1), ylim=(0, top))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.xaxis.set_major_formatter(
        FuncFormatter(
            lambda at, _: f"{at // 12:.0f}-{at % 12 + 1:02.0f}" if are_months else f"{at:.0f}"
        )
    )
