"""The pictures of the gap, monotonicity and placebo analyses."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from crxo_sace.contrasts import Contrast
from crxo_sace.report.figures import canvas
from crxo_sace.results.bayes import Marginal
from crxo_sace.results.sensitivity import DummyEstimate, FalseFindings, HarmedShares
from crxo_sace.results.weighting import Gap


def _draw_intervals(
    axes: Axes,
    x: Sequence[float],
    estimates: Sequence[Marginal | DummyEstimate],
    marked: Sequence[bool],
) -> None:
    """Vertical intervals. Marked ones are filled diamonds, and the others open circles."""
    axes.axhline(0, color=canvas.GREY, linewidth=0.7)
    size = 6 if len(x) <= 30 else 3
    styles = (
        (False, "Interval includes zero", canvas.BLUE, "o", "white"),
        (True, "Interval excludes zero", canvas.VERMILLION, "D", canvas.VERMILLION),
    )
    for wanted, label, colour, marker, face in styles:
        chosen = [index for index, mark in enumerate(marked) if mark == wanted]
        at, shown = [x[index] for index in chosen], [estimates[index] for index in chosen]
        limits = [each.lower for each in shown], [each.upper for each in shown]
        means = [each.mean for each in shown]
        axes.vlines(at, *limits, color=colour, linewidth=size / 4)
        axes.plot(at, means, marker, color=colour, mfc=face, markersize=size, label=label)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw_truth(axes: Axes, truth: float | None) -> None:
    if truth is not None:
        axes.axhline(truth, color=canvas.INK, lw=1, linestyle=(0, (4, 2)), label="True value")


def draw_gap(gap: Gap, axis: str, truth: float | None, width: float) -> Figure:
    figure = canvas.new_figure(width, 2.9)
    axes = canvas.place(figure, 0.75, 0.45, width - 0.95, 1.95)
    gaps = [step.gap for step in gap.grid]
    limits = [step.lower for step in gap.grid], [step.upper for step in gap.grid]
    axes.plot(gaps, [step.estimate for step in gap.grid], color=canvas.BLUE, label="Estimate")
    axes.fill_between(gaps, *limits, color=canvas.SKY, alpha=0.35, lw=0, label="95% interval")
    axes.axhline(0, color=canvas.GREY, linewidth=0.7)
    if gap.tipping is not None and min(gaps) <= gap.tipping <= max(gaps):
        axes.axvline(gap.tipping, color=canvas.VERMILLION, lw=1, label="The conclusion changes")
    _draw_truth(axes, truth)
    axes.set(xlabel="Gap, in residual standard deviations", ylabel=axis)
    axes.margins(x=0, y=0.08)
    for scale in (axes.xaxis, axes.yaxis):
        scale.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    columns = 2 if width < canvas.PAGE_WIDTH else 4
    figure.legend(loc="upper left", ncols=columns, borderaxespad=0, columnspacing=1)
    return figure


def draw_monotonicity(
    analysis: HarmedShares, effect: Contrast, truth: float | None, width: float
) -> Figure:
    figure = canvas.new_figure(width, 3.0)
    axes = canvas.place(figure, 0.75, 0.5, width - 0.95, 2.0)
    fits = analysis.fits
    shares = [fit.harmed_share for fit in fits]
    estimates = [fit.posterior[effect.key] for fit in fits]
    axes.plot(shares, [each.mean for each in estimates], color=canvas.RULE, linewidth=1)
    _draw_intervals(axes, shares, estimates, [fit.conclusion != "inconclusive" for fit in fits])
    if tipping := analysis.tipping_point:
        label = "The conclusion changes"
        axes.axvspan(*tipping.between, color=canvas.ARM_TINTS["control"], zorder=0, label=label)
    _draw_truth(axes, truth)
    axes.set(xlabel="Share of discordant patients who are harmed", ylabel=effect.short_name)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="upper left", ncols=2, borderaxespad=0, columnspacing=1, handlelength=1.5)
    return figure


def draw_placebo(models: Mapping[str, FalseFindings], axis: str, width: float) -> Figure:
    """A panel for each titled model, with the reruns in the same order and on the same scale."""
    figure = canvas.new_figure(width, 0.65 + 1.75 * len(models))
    panels: list[Axes] = []
    for index, (title, model) in enumerate(models.items()):
        axes = canvas.place(figure, 0.75, 0.55 + 1.75 * index, width - 0.95, 1.3)
        if panels:
            axes.sharey(panels[0])
        fits = model.fits
        false_findings = [fit.false_finding for fit in fits]
        _draw_intervals(axes, [fit.replicate for fit in fits], fits, false_findings)
        axes.set(title=title, ylabel=axis)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if not panels:
            figure.legend(loc="upper left", ncols=2, borderaxespad=0, columnspacing=1)
        panels.append(axes)
    panels[-1].set_xlabel("Rerun")
    return figure
