"""Estimates and their intervals on one axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from crxo_sace.report.blocks import Picture
from crxo_sace.report.digits import Rounded, is_known
from crxo_sace.report.figures import canvas

_TEXT_LINE = 0.14
_LEFT, _ABOVE, _BELOW = 2.65, 0.22, 0.45


@dataclass(frozen=True)
class Line:
    """A line of the plot. Bounds have no point: `band` is drawn as a bar inside their interval."""

    label: str
    details: Sequence[str]
    interval: Rounded
    leads: bool = False
    band: Rounded | None = None

    @property
    def numbers(self) -> tuple[str, str]:
        limits = self.interval.limits_text
        if self.band:
            return self.band.bounds_text, f"({limits})"
        if not is_known(self.interval.point):
            return limits, ""
        return self.interval.point_text, f"({limits})"


def forest_picture(
    name: str, title: str, caption: str, lines: Sequence[Line], axis: str, truth: float | None
) -> Picture:
    draw = partial(draw_panels, {axis: lines}, truth)
    return Picture(name, title, caption, describe(lines, axis), draw)


def describe(lines: Sequence[Line], axis: str) -> str:
    """Alternative text that gives every number in the plot."""
    texts = (
        f"{'. '.join(filter(None, (each.label, *each.details)))}: {' '.join(each.numbers).strip()}."
        for each in lines
    )
    return f"Estimates with 95% intervals. {axis}. {' '.join(texts)}"


def draw_panels(panels: Mapping[str, Sequence[Line]], truth: float | None, width: float) -> Figure:
    """One plot for each axis, each below the last."""
    heights = [max(sum(_spacing(lines, width)[1]), 0.3) for lines in panels.values()]
    figure = canvas.new_figure(width, sum(heights) + (_ABOVE + _BELOW) * len(heights))
    top = _ABOVE
    for (axis, lines), height in zip(panels.items(), heights, strict=True):
        _draw_panel(figure, top, height, lines, axis, truth)
        top += height + _BELOW + _ABOVE
    return figure


def _label_width(width: float) -> float:
    return width - 1.3 if width < canvas.PAGE_WIDTH else _LEFT - 0.05


def _spacing(lines: Sequence[Line], width: float) -> tuple[list[list[str]], list[float]]:
    """Each line's details as they wrap, and its height."""
    room, stacked = _label_width(width), width < canvas.PAGE_WIDTH
    details = [
        [part for text in line.details for part in canvas.wrapped(text, room, canvas.SMALL)]
        for line in lines
    ]
    return details, [0.3 + _TEXT_LINE * max(len(each), 1) + 0.22 * stacked for each in details]


def _draw_panel(
    figure: Figure, top: float, height: float, lines: Sequence[Line], axis: str, truth: float | None
) -> None:
    """Labels, intervals and numbers stand side by side, or are stacked on a phone."""
    width = figure.get_figwidth()
    stacked, label_width = width < canvas.PAGE_WIDTH, _label_width(width)
    left, across = (0.15, width - 0.3) if stacked else (_LEFT, width - 4.1)
    details, steps = _spacing(lines, width)
    axes = canvas.place(figure, left, top, across, height)
    page = canvas.sheet(figure)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8} if stacked else None

    y = 0.0
    for line, texts, step in zip(lines, details, steps, strict=True):
        _draw_interval(axes, line, y + (step - 0.15 if stacked else 0.21))
        first: dict[str, Any] = {"weight": "bold" if line.leads else "normal", "bbox": backing}
        second = {**canvas.MUTED, "bbox": backing}
        base = top + y + 0.18
        page.text(0.02, base, canvas.clipped(line.label, label_width), **first)
        for index, text in enumerate(texts, 1):
            page.text(0.02, base + _TEXT_LINE * index, text, **second)
        page.text(width - 0.02, base, line.numbers[0], ha="right", **first)
        page.text(width - 0.02, base + _TEXT_LINE, line.numbers[1], ha="right", **second)
        y += step

    axes.axvline(0, color=canvas.GREY, linewidth=0.7, zorder=1)
    if truth is not None:
        axes.axvline(truth, color=canvas.VERMILLION, linewidth=1, linestyle=(0, (4, 2)), zorder=1)
        axes.text(truth, -0.05, "True value", ha="center", size=canvas.SMALL, color="#A84A00")
    axes.set(ylim=(height, 0), yticks=[], xlabel=canvas.clipped(axis, width))
    axes.margins(x=0.08)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.spines["left"].set_visible(False)


def _draw_interval(axes: Axes, line: Line, y: float) -> None:
    """A missing number is NaN, which matplotlib leaves undrawn."""
    colour, marker = (canvas.BLUE, "o") if line.leads else (canvas.GREY, "s")
    interval, band = line.interval, line.band
    # The invisible point keeps zero on the axis, wherever the intervals lie.
    axes.plot([0], [y], linestyle="none")
    axes.plot([interval.lower, interval.upper], [y, y], color=colour, linewidth=1.6)
    if band:
        axes.plot([band.lower, band.upper], [y, y], color=colour, lw=7, marker="|", markersize=11)
    axes.plot([interval.point], [y], marker, color=colour, markersize=7, mec="white", mew=0.7)
