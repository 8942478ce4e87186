"""The main contrast in each level of a subgroup."""

import math

from crxo_sace.results.base import Interval, Number, Result


class Interaction(Result):
    """An F test that weighting's main contrast is the same in every level."""

    p: Number = math.nan
    f: Number = math.nan
    df: tuple[int, float] | None = None
    message: str = ""
    """Why there is no test, or that it leaves out some levels."""


class Subgroup(Result):
    levels: dict[str, dict[str, Interval]]
    """By level and estimator. The numbers are null where `left_out` gives a reason."""
    interaction_p: Number
    interaction: Interaction
    patients: dict[str, int]
    """By level."""
    patients_left_out: int
    """Those whose level is missing. They stay in every other analysis."""
    left_out: dict[str, dict[str, str]]
    """By level and estimator, why there is no estimate."""
    notes: dict[str, str]
    """By level, the covariate columns that its estimates could not be adjusted for."""
