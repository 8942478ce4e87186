"""The rows that `keep` makes eligible, with warnings: a slip there raises no error."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.keep import Range
from crxo_sace.config.schema import Config
from crxo_sace.data.cautions import differ_by_arm
from crxo_sace.data.codes import kept_rows
from crxo_sace.data.dates import Dates
from crxo_sace.data.findings import Findings
from crxo_sace.data.numbers import DecimalMarks, read_numbers
from crxo_sace.data.problems import counted, quoted
from crxo_sace.data.table import Column

MOST_ROWS = 0.5


@dataclass(frozen=True)
class Criterion:
    """One column of `keep`, and the rows that meet it."""

    column: Column
    kept: Bools
    is_period: bool
    is_range: bool

    @property
    def unrecorded(self) -> Bools:
        return ~self.kept & self.column.missing


def read_criteria(
    found: Mapping[str, Column],
    dates: Mapping[str, Dates],
    config: Config,
    delimiter: str,
    findings: Findings,
) -> dict[str, Criterion]:
    """A row that one criterion rules out need not have a readable value for the next."""
    roles = config.columns
    in_time = [found.get(name or "") for name in (roles.period, roles.admitted)]
    open_rows = np.ones(findings.rows.size, dtype=bool)
    criteria = {}
    for name, rule in config.keep.items():
        column = found[name]
        if isinstance(rule, Range):
            if rule.of_dates:
                dates[name].require(open_rows, findings)
                values = dates[name].day
            else:
                marks = DecimalMarks.of(found.values(), config.decimal, delimiter)
                values = _numbers(column.only(open_rows), marks, findings)
            lowest, highest = rule.limits
            kept = (lowest <= values) & (values <= highest)
        else:
            kept = kept_rows(column, rule, findings, names=column is found.get(roles.cluster))
        is_period = any(column is each for each in in_time)
        criteria[name] = Criterion(column, kept, is_period, isinstance(rule, Range))
        open_rows &= kept | criteria[name].unrecorded
    return criteria


def _numbers(column: Column, marks: DecimalMarks, findings: Findings) -> Floats:
    """A stored date or duration has a number too, but not in any unit that a user would mean."""
    timed = column.where(value.temporal is not None for value in column.values)
    fault = "holds dates or times, and its range under `keep` is of numbers"
    findings.object_to_rows(column, timed, fault, "Write a date as 2021-03-31.")
    remedy = "Use `recode` to give each a number, which `keep` needs for a range."
    return read_numbers(column.only(~timed), marks, findings, remedy)


def eligibility_cautions(criteria: Sequence[Criterion], treated: Ints) -> Iterator[str]:
    """`treated` is the arm of every row read: 1, 0, or -1 if unknown."""
    ruled_out = np.zeros(treated.size, dtype=bool)
    for criterion in criteria:
        ruled_out |= ~criterion.kept & ~criterion.unrecorded
    remaining = np.ones(treated.size, dtype=bool)
    removed = []
    for criterion in criteria:
        name = quoted(criterion.column.name)
        if unknown := int((criterion.unrecorded & ~ruled_out).sum()):
            listing = 'list "" too, or ' * (not criterion.is_range)
            yield (
                f"`keep` counts {counted(unknown, 'row')} with no value in {name} as not eligible. "
                f'If such patients are eligible, {listing}`recode` "" to an eligible value.'
            )
        lost = remaining & ~criterion.kept
        offered = [int((remaining & (treated == arm)).sum()) for arm in (1, 0)]
        # A period is left out whole, and may well be left out for having only one arm.
        if all(offered) and not criterion.is_period:
            active, control = (lost[remaining & (treated == arm)].mean() for arm in (1, 0))
            if differ_by_arm((active, control), offered):
                yield (
                    f"`keep` on {name} removes {active:.1%} of the active arm's rows, and "
                    f"{control:.1%} of the control arm's. That can bias the comparison: "
                    "eligibility must not depend on the treatment."
                )
        if lost.any():
            removed.append(f"{counted(int(lost.sum()), 'row')} by {name}")
        remaining &= criterion.kept
    if (share := 1 - remaining.mean()) > MOST_ROWS:
        yield (
            f"`keep` removes {share:.0%} of the rows ({', '.join(removed)}). "
            "Check that it lists every eligible value: [50, 80] is two values, not a range. "
            "A range is {at_least: 50, at_most: 80}."
        )
