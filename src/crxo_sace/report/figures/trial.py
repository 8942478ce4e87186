"""The design diagram and the flow of clusters and patients."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from crxo_sace.report.digits import counted
from crxo_sace.report.figures import canvas
from crxo_sace.report.view import ARMS, View
from crxo_sace.results.trial import ArmCounts, SequencePeriod

_LINE = 0.155
_GAP = 0.22
_MOST_REASONS = 12


def _corners(x: float, y: float, width: float, height: float) -> list[tuple[float, float]]:
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


def draw_design(view: View, width: float) -> Figure:
    """A row for each cluster, grouped by sequence, with a bar for each period's patients."""
    design = view.summary.design
    clusters, sequences = design.clusters, design.sequences
    left, top, body = 1.02, 0.55, min(max(0.06 * len(clusters), 1.5), 3.6)
    gap = min(0.12, 0.6 / len(sequences))
    figure = canvas.new_figure(width, top + body + gap * len(sequences) + 0.2)
    page = canvas.sheet(figure)
    row, column = body / len(clusters), (width - left) / len(view.periods)
    largest = max(max(cluster.patients, default=0) for cluster in clusters)

    stride = int(0.3 // column) + 1
    if column <= 0.9:
        page.text(0.02, top - 0.08, "Period", weight="bold")
    for period, label in list(enumerate(view.periods))[::stride] if view.has_periods else ():
        text = canvas.clipped(f"Period {label}" if column > 0.9 else label, column * stride)
        page.text(left + period * column, top - 0.08, text, weight="bold")

    shapes, colours = [], []
    y = top
    for index in range(len(sequences)):
        members = [cluster for cluster in clusters if cluster.sequence == index]
        middle = y + row * len(members) / 2
        if row * len(members) + gap > 0.3:
            page.text(
                0.02,
                middle - 0.02,
                f"{'Sequence' if view.has_periods else 'Arm'} {index + 1}",
                weight="bold",
            )
            size = counted(len(members), "cluster")
            page.text(0.02, middle + 0.13, size, **canvas.MUTED)
        for cluster in sorted(members, key=lambda member: -sum(member.patients)):
            for period, arm in enumerate(cluster.arms):
                if arm:
                    x, full = left + period * column, 0.96 * column
                    bar = full * cluster.patients[period] / largest if largest else full
                    shapes += [_corners(x, y, full, row), _corners(x, y, bar, 0.82 * row)]
                    colours += [canvas.ARM_TINTS[arm], canvas.ARM_COLOURS[arm]]
            y += row
        y += gap
    page.add_collection(PolyCollection(shapes, facecolors=colours, linewidths=0))

    scale = f"The longest bar is {view.counted(largest)}." if largest else "Sizes are withheld."
    page.text(left, y + 0.1, scale, **canvas.MUTED)
    keys = [Patch(color=canvas.ARM_COLOURS[arm]) for arm in ARMS]
    names = [
        "\n".join(canvas.wrapped(view.arm_heading(arm), width / 2 - 0.5, canvas.SMALL, most=2))
        for arm in ARMS
    ]
    figure.legend(keys, names, loc="upper right", ncols=2, borderaxespad=0, handlelength=1)
    return figure


def _shows_sequences(view: View) -> bool:
    """Whether a box for each sequence and period fits. Otherwise the flow ends in the two arms."""
    return len(view.summary.design.sequences) <= 3 and 1 < len(view.periods) <= 6


def draw_flow(view: View, width: float) -> Figure:
    cohort = view.summary.cohort
    branches = _branches(view)
    across = (width - 0.04 - 0.15 * (len(branches) - 1)) / len(branches)
    trunk = min(2.9, width - 0.04)
    # The exclusions need the width on a phone, so there the trunk's arrow runs down the left.
    spine = width / 2 if width >= canvas.PAGE_WIDTH else (width - trunk) / 2 + 0.15
    excluded = _exclusions(view, width - spine - 0.5)
    analysed = [
        f"{view.counted(cohort.patients)} analysed",
        counted(cohort.clusters, "cluster")
        + f", {counted(cohort.cluster_periods, 'cluster-period')}" * view.has_periods,
    ]
    depth = sum(_height(lines) + _GAP for lines, _ in branches[0])
    figure = canvas.new_figure(width, 1.45 + _height(excluded) + depth)
    page = canvas.sheet(figure)

    left = (width - trunk) / 2
    start = _box(page, left, 0.03, trunk, [f"{view.counted(cohort.rows_read, 'row')} read"])
    end = _box(page, spine + 0.28, start + 0.12, width - spine - 0.3, excluded) + _GAP
    side = start + 0.12 + _height(excluded) / 2
    page.plot([spine, spine + 0.28], [side, side], color=canvas.GREY, linewidth=0.8)
    _arrow(page, spine, start, end)
    fork = _box(page, left, end, trunk, analysed) + 0.14
    page.plot([width / 2] * 2, [fork - 0.14, fork], color=canvas.GREY, linewidth=0.8)
    for index, branch in enumerate(branches):
        x, y = 0.02 + index * (across + 0.15), fork
        page.plot([width / 2, x + across / 2], [fork, fork], color=canvas.GREY, linewidth=0.8)
        for lines, fill in branch:
            _arrow(page, x + across / 2, y, y + _GAP)
            y = _box(page, x, y + _GAP, across, lines, fill)
    return figure


def _exclusions(view: View, inches: float) -> list[str]:
    reasons = [(reason, count) for reason, count in view.summary.cohort.excluded.items() if count]
    lines = [f"{view.count(sum(count for _, count in reasons))} excluded"]
    if len(reasons) > _MOST_REASONS:
        rest = sum(count for _, count in reasons[_MOST_REASONS:])
        reasons = [*reasons[:_MOST_REASONS], ("other reasons (see the table)", rest)]
    for reason, count in reasons:
        first, *later = canvas.wrapped(
            f"{view.count(count)}: {view.label(reason)}", inches, canvas.SMALL
        )
        lines += [first, *(f"\u2003{line}" for line in later)]
    return lines


def _branches(view: View) -> list[list[tuple[list[str], str]]]:
    def sizes(group: ArmCounts | SequencePeriod) -> str:
        died = "" if group.deaths is None else f", {view.count(group.deaths)} died"
        return view.counted(group.patients) + died

    if not _shows_sequences(view):
        arms = view.summary.cohort.arms
        return [
            [([view.arm_heading(arm), sizes(arms[arm])], canvas.ARM_TINTS[arm])] for arm in ARMS
        ]
    branches = []
    for number, sequence in enumerate(view.summary.design.sequences, 1):
        clusters = counted(sequence.clusters, "cluster")
        total = f"{clusters}, {view.counted(sequence.patients)}"
        branch = [([f"Sequence {number}", total], canvas.WASH)]
        cells = zip(view.periods, sequence.arms, sequence.periods, strict=True)
        for label, arm, cell in cells:
            title = view.arm_heading(arm) if arm else "No patients"
            lines = [title, f"Period {label}, {counted(cell.clusters, 'cluster')}", sizes(cell)]
            branch.append((lines, canvas.ARM_TINTS[arm] if arm else "white"))
        branches.append(branch)
    return branches


def _height(lines: Sequence[str]) -> float:
    return _LINE * len(lines) + 0.14


def _box(
    page: Axes, x: float, y: float, width: float, lines: Sequence[str], fill: str = canvas.WASH
) -> float:
    """Draw a box whose first line is its title, and give its lower edge."""
    page.add_patch(Rectangle((x, y), width, _height(lines), fc=fill, ec=canvas.RULE, lw=0.7))
    page.text(
        x + 0.09, y + 0.19, canvas.clipped(lines[0], width - 0.3, 8.5), size=8.5, weight="bold"
    )
    for index, line in enumerate(lines[1:], 1):
        indent = 0.2 if line.startswith("\u2003") else 0.09
        text = canvas.clipped(line, width, canvas.SMALL)
        page.text(x + indent, y + 0.19 + _LINE * index, text, size=canvas.SMALL)
    return y + _height(lines)


def _arrow(page: Axes, x: float, start: float, end: float) -> None:
    page.plot([x, x], [start, end - 0.035], c=canvas.GREY, lw=0.8, marker="v", ms=4, markevery=[1])
