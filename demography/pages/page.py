"""A command's report: its sheets on one self-contained page, with their plots as SVG."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from undercount.audit.shell import render_page, templates, write_page
from undercount.demography.pages.sheet import Plot, Series, Sheet

COLOURS = ("#1d5c73", "#c2502a", "#d9a520", "#20714b", "#7a5195", "#7fb2c2")
MUTED = "#5b6672"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # the browser sets the text, and so joins Persian letters
    "svg.hashsalt": "undercount",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#eceef0",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
}
MARKS: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "dots": {"linestyle": "", "marker": "o"},
    "rings": {"linestyle": "", "marker": "o", "markerfacecolor": "white"},
    "joined": {"marker": "o", "markersize": 3},
}


def write_sheets(path: Path, title: str, source: str, sheets: Sequence[Sheet]) -> None:
    body = (
        templates("en")
        .get_template("demography/pages/templates/sheets.html")
        .render(sheets=sheets, draw=draw)
    )
    write_page(path, render_page(title, body, subtitle=source))


def draw(plot: Plot) -> Markup:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", UserWarning
        )  # of letters that its own font lacks, and the browser has
        figure = Figure(figsize=(4.7, max(3.4, 0.8 + 0.2 * len(plot.categories))), layout="constrained")
        axes = figure.subplots()
        many = len({s.colour if s.colour is not None else s.name for s in plot.series}) > len(COLOURS)
        named = []
        for position, series in enumerate(plot.series):
            index = position if series.colour is None else series.colour
            shade = matplotlib.colormaps["viridis"](0.9 * position / len(plot.series))
            handle = _add(axes, plot, series, shade if many else COLOURS[index % len(COLOURS)])
            if series.name:
                named.append((handle, series.name))
        _scale(axes, plot)
        if len(named) > 1:
            # Of many lines in graded colours, a few show the order.
            shown = named[:: -(-len(named) // 8)]
            columns = 4 if max(len(name) for _, name in shown) < 9 else 2
            figure.legend(*zip(*shown, strict=True), loc="outside upper center", ncols=columns)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    view_box = re.findall(r'viewBox="([^"]*)"', svg)[0]
    inside = svg[svg.index(">", svg.index("<svg")) + 1 :]
    opening = Markup('<svg viewBox="{}" role="img" aria-label="{}">').format(view_box, plot.caption)
    return opening + Markup(re.sub(r'<g id="[^"]*"', "<g", inside))


def _add(axes: Axes, plot: Plot, series: Series, colour: Any) -> Any:
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    y = np.where(np.isfinite(y) & ((y > 0) | (not plot.log_y)), y, np.nan)
    sideways = bool(plot.categories)
    if series.intervals is not None:
        low, high = np.asarray(series.intervals, dtype=float).T
        (axes.hlines if sideways else axes.vlines)(x, low, high, color=colour, alpha=0.5)
    if series.mark == "bars":
        width = 0.8 * (np.diff(x).min() if len(x) > 1 else 1)
        return (axes.barh if sideways else axes.bar)(x, y, width, color=colour)
    for label, at in zip(series.labels, zip(x, y, strict=True), strict=False):
        axes.annotate(
            label, at, xytext=(-2, 4), textcoords="offset points", fontsize=7, ha="right", color=MUTED
        )
    return axes.plot(*((y, x) if sideways else (x, y)), color=colour, **MARKS[series.mark])[0]


def _scale(axes: Axes, plot: Plot) -> None:
    along, values = (axes.yaxis, axes.xaxis) if plot.categories else (axes.xaxis, axes.yaxis)
    along.set_label_text(plot.x_label)
    values.set_label_text(plot.y_label)
    if plot.level is not None:
        (axes.axvline if plot.categories else axes.axhline)(
            plot.level, color=MUTED, linewidth=0.8, linestyle=":"
        )
    if plot.categories:
        along.set_ticks(range(len(plot.categories)), [name[:32] for name in plot.categories])
        axes.set_ylim(len(plot.categories) - 0.5, -0.5)
        values.set_major_locator(MaxNLocator(4))
    else:
        whole = all(np.asarray(series.x).dtype.kind == "i" for series in plot.series)
        along.set_major_locator(MaxNLocator(7, integer=whole, steps=[1, 2, 5, 10]))
    if plot.log_y and any((np.asarray(series.y, dtype=float) > 0).any() for series in plot.series):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        values.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
        values.set_minor_formatter(NullFormatter())
    values.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}")
    )
