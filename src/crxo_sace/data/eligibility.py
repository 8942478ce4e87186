"""Warnings about what `keep` removes. A slip there changes the cohort and raises no error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.data.cautions import differ_by_arm
from crxo_sace.data.problems import counted, quoted
from crxo_sace.data.table import Column

MOST_ROWS = 0.5


@dataclass(frozen=True)
class Criterion:
    """One column of `keep`, and the rows that meet it."""

    column: Column
    kept: Bools
    is_period: bool

    @property
    def unrecorded(self) -> Bools:
        return ~self.kept & self.column.where(value.missing for value in self.column.values)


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
            yield (
                f"`keep` counts {counted(unknown, 'row')} with no value in {name} as not eligible. "
                'If such patients are eligible, `recode` "" to a value that `keep` lists.'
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
            removed.append(f"{lost.sum():,} by {name}")
        remaining &= criterion.kept
    if (share := 1 - remaining.mean()) > MOST_ROWS:
        yield (
            f"`keep` removes {share:.0%} of the {treated.size:,} rows ({', '.join(removed)}). "
            "Check that it lists every eligible value: [50, 80] is two values, not a range."
        )
