"""The pictures of the convergence and outcome-shape checks."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, PercentFormatter

from crxo_sace.contrasts import Contrast
from crxo_sace.report.figures import canvas
from crxo_sace.results.bayes import ArmShape, ConvergenceCheck, Histogram, Marginal


def draw_convergence(
    posterior: Mapping[str, Marginal], check: ConvergenceCheck, effect: Contrast, width: float
) -> Figure:
    """Each quantity's R-hat against the smaller of its two effective sample sizes."""
    figure = canvas.new_figure(width, 2.15)
    axes = canvas.place(figure, 0.65, 0.1, width - 0.85, 1.6)
    limits = check.limits
    points = {
        quantity: (min(each.ess_bulk, each.ess_tail), each.rhat)
        for quantity, each in posterior.items()
        if 0 < each.rhat * each.ess_bulk * each.ess_tail < np.inf
    }
    sizes = [float(limits.ess_warn), *(size for size, _ in points.values())]
    rhats = [1.0, limits.rhat_warn, *(rhat for _, rhat in points.values())]
    margin = 0.15 * (max(rhats) - min(rhats))
    right, bottom = max(*sizes, 4 * limits.ess_warn) * 1.5, min(rhats) - margin

    acceptable = ([limits.ess_warn, right], bottom, limits.rhat_warn)
    axes.fill_between(*acceptable, color=canvas.WASH, ec=canvas.RULE, lw=0.7, label="Acceptable")
    for flagged, marker, colour in ((False, "o", canvas.SKY), (True, "x", canvas.VERMILLION)):
        chosen = [xy for name, xy in points.items() if (name in check.flagged) == flagged]
        if chosen:
            axes.plot(*np.transpose(chosen), marker, color=colour, markersize=4, alpha=0.85)
    if effect.key in points:
        axes.plot(
            *points[effect.key], "o", mfc="none", mec=canvas.INK, ms=9, label=effect.short_name
        )
    if not points:
        axes.text(0.02, 0.9, "Too few draws to judge", transform=axes.transAxes)

    axes.set(xscale="log", xlim=(min(sizes) / 1.5, right), ylim=(bottom, max(rhats) + 2.2 * margin))
    axes.set(xlabel="Effective sample size (bulk or tail, the smaller)", ylabel="R-hat")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.legend(loc="upper right", ncols=2, borderaxespad=0, handlelength=1.2)
    return figure


def draw_outcome_shape(arms: Mapping[str, ArmShape | None], width: float) -> Figure:
    """Each arm's residuals beside the range of the model's replicates. `arms` is keyed by title."""
    stacked = width < canvas.PAGE_WIDTH
    figure = canvas.new_figure(width, 4.2 if stacked else 2.35)
    histograms = [arm.histogram for arm in arms.values() if arm]
    tallest = np.nanmax(
        [0.01, *(share for each in histograms for share in each.observed + each.upper)]
    )
    across = width - 0.8 if stacked else width / 2 - 0.75
    for index, (title, arm) in enumerate(arms.items()):
        left, top = (0.65, 0.5 + 1.9 * index) if stacked else (0.65 + index * width / 2, 0.5)
        axes = canvas.place(figure, left, top, across, 1.35)
        axes.set_title(canvas.clipped(title, across - 0.3))
        if arm is None:
            axes.text(0, 0.8, "Too few survivors to judge", color=canvas.GREY)
            axes.set_axis_off()
            continue
        _draw_histogram(axes, arm.histogram)
        axes.set(ylim=(0, 1.05 * tallest), ylabel="Survivors")
        if index or not stacked:
            axes.set_xlabel("Standardised residual")
        if not figure.legends:
            figure.legend(loc="upper left", ncols=2, borderaxespad=0, columnspacing=1)
    return figure


def _draw_histogram(axes: Axes, histogram: Histogram) -> None:
    edges = np.asarray(histogram.edges)
    axes.stairs(
        histogram.upper, edges, baseline=histogram.lower, fill=True,
        color=canvas.SKY, alpha=0.55, label="Model (95% range)",
    )  # fmt: skip
    centres = (edges[:-1] + edges[1:]) / 2
    axes.plot(centres, histogram.observed, "o-", c=canvas.INK, ms=2.5, lw=0.7, label="Observed")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
