"""Reading the survivors' outcome: a number or an event, and whether it is only a lower limit."""

from collections.abc import Iterator, Sequence

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.columns import Outcome
from crxo_sace.data.codes import NO_MATCH, match_codes, read_two_codes
from crxo_sace.data.collinearity import is_constant
from crxo_sace.data.findings import Findings
from crxo_sace.data.numbers import DecimalMarks, read_numbers
from crxo_sace.data.outliers import review_numbers
from crxo_sace.data.problems import quoted
from crxo_sace.data.spelling import loose_key
from crxo_sace.data.table import Column

_IF_NONPOSITIVE = (
    "If they are real, set `scale: identity` under columns.outcome, or `type: binary` for an "
    "event. If not, correct or `recode` them, or set `nonpositive: exclude`."
)
_IF_SAME_DAY = (
    "Under columns.outcome, say what such a stay counts as, such as `same_day: 0.5`, or set "
    "`scale: identity` or `nonpositive: exclude`."
)


def read_outcome(
    column: Column, settings: Outcome, survivors: Bools, marks: DecimalMarks, findings: Findings
) -> Floats:
    """By row, the outcome or NaN. `column` holds the survivors' values alone."""
    if settings.type == "binary":
        codes = {"no_event": settings.no_event, "event": settings.event}
        state = read_two_codes(column, codes, "outcome", survivors, findings)
        return np.where(survivors & (state >= 0), state, np.nan)
    remedy = (
        "Use `recode` to give each a number, or null if it means missing. If the outcome is an "
        "event, set `type: binary` under columns.outcome."
    )
    outcome = read_numbers(column, marks, findings, remedy, settings.unit)
    if settings.scale == "log" and settings.nonpositive == "error":
        findings.object_to_rows(
            column,
            outcome <= 0,
            "has survivors' outcomes that are not positive, and so have no logarithm",
            _IF_SAME_DAY if settings.to else _IF_NONPOSITIVE,
        )
    review_numbers(column.name, outcome, findings, log=settings.scale == "log")
    return outcome


def read_censored(
    column: Column, codes: Sequence[str], measured: Bools, findings: Findings
) -> Bools:
    """Which of the `measured` outcomes are marked. One other code, or a blank, means observed."""
    marked = match_codes(column, codes, findings) != NO_MATCH
    unmarked = (value for value, mark in zip(column.values, marked, strict=True) if not mark)
    others = {loose_key(value.text) for value in unmarked if not value.missing}
    censored = measured & marked[column.index]
    if len(others) > 1:
        findings.object_to_rows(
            column,
            ~censored & ~column.missing,
            "has several codes besides those for censored, so it is unclear which mean observed",
            "Correct columns.outcome.censored.code, or merge the others with `recode`.",
        )
    elif not censored.any():
        findings.notes.append(
            f"No survivor has the code for censored in {quoted(column.name)}, so every outcome "
            "is taken as observed. Check columns.outcome.censored.code."
        )
    elif others and (measured & column.missing & ~censored).any():
        findings.notes.append(
            f"Some survivors have no value in {quoted(column.name)}, and their outcomes are taken "
            'as observed. If they are censored, `recode` "" to the code for that.'
        )
    return censored


def constant_arms(name: str, outcome: Floats, treated: Ints) -> Iterator[str]:
    """Warnings of an arm whose outcome does not vary, as after a value is dragged down a sheet."""
    for arm, state in (("active", 1), ("control", 0)):
        own = outcome[(treated == state) & ~np.isnan(outcome)]
        if own.size > 1 and is_constant(own):
            yield (
                f"Every survivor of the {arm} arm has the same outcome in {quoted(name)}. Check "
                "the data: intervals are unreliable if an arm's outcome is constant."
            )
