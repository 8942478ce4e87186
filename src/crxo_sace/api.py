"""The Python API: the workflow's analysis of a pandas DataFrame, without Snakemake or files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from crxo_sace.arrays import Floats
from crxo_sace.config.load import parse_config
from crxo_sace.data.clean import clean_frame
from crxo_sace.errors import InputError
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.pipeline.stages import Stages
from crxo_sace.pipeline.summary import summarise

__all__ = ["Analysis", "fit"]

_FILE_KEYS = ("data", "sheet", "encoding")


@dataclass(frozen=True)
class Analysis:
    """The results of one analysis. Neither part holds a patient's data.

    `summary` is what the workflow writes to summary.json. `draws` has an array of chain by draw
    for each quantity of `summary["posterior"]`.
    """

    summary: dict[str, Any] = field(repr=False)
    draws: dict[str, Floats] = field(repr=False)

    def __repr__(self) -> str:
        answer = self.summary.get("answer") or {}
        found = "no estimate holds"
        if answer.get("estimator"):
            point = "" if answer["estimate"] is None else f" {answer['estimate']:.3g}"
            found = "{quantity}{} ({lower:.3g} to {upper:.3g}) by {estimator}".format(
                point, **answer
            )
        simulated = ", simulated data" if self.summary["simulated"] else ""
        return f"<Analysis: {found}, primary's checks: {self.summary['verdict']}{simulated}>"


def fit(frame: pd.DataFrame, /, columns: Mapping[str, Any], **settings: Any) -> Analysis:
    """Estimate the survivor average causal effect from one row for each patient.

    `columns` and the `settings` (`recode`, `keep`, `model`, `mcmc`, `sensitivity` and so on) are
    the configuration's keys of the same names, with the same defaults. The frame is cleaned and
    checked as a file would be, and is not changed.

    Raises InputError for a mistake in the settings or the data, and ChainError if a chain breaks.
    A failed check raises nothing: read `summary["answer"]`. Nor does an estimator that cannot
    serve the trial, if another can: `summary["left_out"]` gives the reason.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"fit needs a pandas DataFrame, not a {type(frame).__name__}. Read the file first, "
            "or analyse it with `crxo-sace run`."
        )
    if misplaced := [key for key in _FILE_KEYS if key in settings]:
        raise InputError(
            *(f"`{key}` describes a file, and fit reads none. Remove it." for key in misplaced)
        )
    if settings.get("analyses"):
        raise InputError(
            "fit runs one analysis, and not `analyses`. Call it once for each entry, or run the "
            "whole plan with `crxo-sace run`."
        )
    mapping = {"data": "DataFrame", "columns": columns, **settings}
    schedule = None
    if (plan := settings.get("schedule")) is not None:
        schedule = plan.get("data") if isinstance(plan, Mapping) else None
        if not isinstance(schedule, pd.DataFrame):
            raise InputError(
                "fit reads no file. Give the schedule as a DataFrame, with the names of its "
                "cluster, start, end and treatment: schedule={'data': frame, 'cluster': ...}."
            )
        mapping["schedule"] = {**plan, "data": "DataFrame"}
    config = parse_config(mapping, Path(), "fit()").model_copy(update={"data": Path("DataFrame")})
    cohort, flow = analysable_cohort(clean_frame(frame, config, schedule), config)
    # One thread, as in the workflow's jobs: more could change the order of a sum.
    with threadpool_limits(limits=1):
        summary, draws = summarise(config, flow, Stages(cohort))
    return Analysis(summary.model_dump(mode="json"), draws)
