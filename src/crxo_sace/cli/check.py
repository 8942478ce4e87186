"""Read, clean and validate a trial without fitting it, and print the cohort's flow."""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from crxo_sace.cli.launch import add_blind_option

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config
    from crxo_sace.data.cohort import Cohort
    from crxo_sace.data.flow import Flow

_MOST_PERIODS_ACROSS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="TRIAL.yaml", help="the configuration")
    parser.add_argument(
        "--json", action="store_true", help="print only the `cohort` object of summary.json"
    )
    add_blind_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    from crxo_sace.config.load import load_config
    from crxo_sace.data.clean import clean_file
    from crxo_sace.data.description import describe_cohort
    from crxo_sace.data.design_kind import design_kind
    from crxo_sace.data.problems import naming_analysis
    from crxo_sace.pipeline.cohort import analysable_cohort, disclosure_gate
    from crxo_sace.results.disclosure import shareable_text

    config = load_config(arguments.config, blind=arguments.blind)
    cohort, flow = analysable_cohort(clean_file(config), config)
    gate = disclosure_gate(flow, config)
    guarded = arguments.json and config.confidential
    remarks, served = _remarks(cohort, flow, config, guarded)
    known, further = set(remarks), [("", "patients", "deaths", "clusters")]
    for name, entry in config.analyses.items():
        with naming_analysis(name):
            own_cohort, own = analysable_cohort(clean_file(entry), entry)
        said, _ = _remarks(own_cohort, own, entry, guarded)
        remarks += [f"In the analysis '{name}': {each}" for each in said if each not in known]
        further.append((name, f"{own.patients:,}", f"{own.deaths:,}", f"{own.clusters:,}"))
    if arguments.json:
        print(json.dumps(gate.shareable(describe_cohort(flow)).model_dump(mode="json"), indent=2))
        for remark in remarks:
            print(_wrapped(shareable_text(remark, guarded)), file=sys.stderr)
        return 0
    sections = (
        _flow(flow),
        _arms(flow, config, means=not gate.few_survivors),
        _covariates(cohort),
        _design(flow, config, design_kind(cohort)),
        *[["Further analyses", *_table(further)]] * bool(config.analyses),
    )
    if config.blind:
        _show("BLINDED RUN: every arm below is a dummy.\n")
    _show("\n\n".join("\n".join(lines) for lines in sections) + "\n")
    for remark in remarks:
        _show(_wrapped(remark))
    _show(f"Estimators: {', '.join(served)}.")
    cautioned = ", with the warnings above" * any("Warning: " in each for each in remarks)
    _show(f"Ready to run{cautioned}: {flow.patients:,} patients in {flow.clusters} clusters.")
    return 0


def _remarks(
    cohort: "Cohort", flow: "Flow", config: "Config", guarded: bool
) -> tuple[list[str], list[str]]:
    """The warnings and the reasons for leaving estimators out; and the estimators that will run."""
    from crxo_sace.pipeline.cohort import obstacles

    left_out = {name: why for name, why in obstacles(cohort, config).items() if why}
    remarks = [
        f"Warning: {warning if guarded else getattr(warning, 'detailed', warning)}"
        for warning in flow.warnings
    ]
    remarks += [f"`{name}` will be left out: {' '.join(why)}" for name, why in left_out.items()]
    return remarks, [name for name in config.estimators if name not in left_out]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ")


def _show(text: str) -> None:
    """Print users' labels on any terminal, and let none of them control it."""
    printable = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding))


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        yield "  ".join(("", first.ljust(widths[0]), *cells)).rstrip()


def _flow(flow: "Flow") -> Iterator[str]:
    by_arm = {arm: counts for arm, counts in flow.excluded_by_arm.items() if arm in flow.arms}
    if flow.excluded_by_arm["unknown"]:
        by_arm["unknown"] = flow.excluded_by_arm["unknown"]
    analysed = [flow.arms[arm].patients if arm in flow.arms else 0 for arm in by_arm]
    read = [n + sum(counts.values()) for n, counts in zip(analysed, by_arm.values(), strict=True)]
    rows = [
        ("rows read", read),
        *(
            (f"- {why}", [counts.get(why, 0) for counts in by_arm.values()])
            for why in flow.excluded
        ),
        ("patients analysed", analysed),
    ]
    yield "Cohort flow"
    yield from _table(
        [
            ("", "total", *by_arm),
            *((name, *(f"{n:,}" for n in (sum(counts), *counts))) for name, counts in rows),
        ]
    )


def _arms(flow: "Flow", config: "Config", *, means: bool) -> Iterator[str]:
    treatment, outcome = config.columns.treatment, config.columns.outcome
    codes = {"active": treatment.active, "control": treatment.control}
    measure = "risk of" if outcome.type == "binary" else "mean"
    rows = [("", "patients", "deaths", "mortality", f"survivors' {measure} {outcome.name}")]
    for name, arm in flow.arms.items():
        counts = f"{arm.patients:,}", f"{arm.deaths:,}", f"{arm.deaths / arm.patients:.1%}"
        known = means and arm.outcome_mean is not None
        mean = f"{arm.outcome_mean:.4g} {outcome.unit}".strip() if known else "-"
        rows.append((f"{name} ({codes[name]})", *counts, mean))
    yield "Arms"
    yield from _table(rows)


def _covariates(cohort: "Cohort") -> Iterator[str]:
    yield "Covariates" if cohort.covariates else "No covariates"
    for covariate, x in cohort.by_covariate():
        if covariate.levels:
            counts = zip(covariate.levels, covariate.count_levels(x), strict=True)
            yield f"  {covariate.name}: " + ", ".join(f"{level} ({n:,})" for level, n in counts)
        else:
            kind = f"spline with {x.shape[1]} df" if covariate.curves else "numbers"
            mean, sd = x[:, 0].mean(), x[:, 0].std(ddof=1)
            yield f"  {covariate.name}: {kind}, mean {mean:.4g}, SD {sd:.4g}"


def _design(flow: "Flow", config: "Config", kind: str) -> Iterator[str]:
    treatment = config.columns.treatment
    codes = {"active": treatment.active, "control": treatment.control, None: "?"}
    texts = {
        (cell.cluster, cell.period): f"{codes[cell.arm]}: {cell.patients:,} ({cell.deaths:,})"
        for cell in flow.cells
    }
    clusters = dict.fromkeys(cell.cluster for cell in flow.cells)
    rows = [("cluster", *(f"period {period}" for period in flow.periods))]
    for cluster in clusters:
        rows.append((cluster, *(texts.get((cluster, period), "-") for period in flow.periods)))
    many_periods = len(flow.periods) > max(_MOST_PERIODS_ACROSS, len(clusters))
    yield f"Design: {kind.replace('_', ' ')}, as arm: patients (deaths)"
    yield from _table(list(zip(*rows, strict=True)) if many_periods else rows)
    yield ""
    yield f"Sequences, with {flow.cluster_periods:,} cluster-periods analysed"
    for sequence in flow.sequences:
        arms = " then ".join(codes[arm] for arm in sequence.arms)
        lost = f", of which {len(sequence.lost_clusters)} lost" if sequence.lost_clusters else ""
        yield _wrapped(f"  {arms}: {len(sequence.clusters)} clusters{lost}")
