"""The effects that need no principal stratum, since every patient has them."""

from pydantic import Field

from crxo_sace.results.base import ByContrast, Interval, Result
from crxo_sace.results.weighting import Tested


class DaysAliveAndFree(ByContrast[Tested]):
    """Zero for a death by the horizon. Otherwise the horizon less the outcome, and at least 0."""

    horizon_days: int
    means: dict[str, Interval]


class AllPatients(Result):
    """From weighting's regressions, with its jackknife of clusters on `df` degrees of freedom."""

    mortality: ByContrast[Tested] | None = None
    """The risk of death on the active arm against that under control."""
    days_alive_and_free: DaysAliveAndFree | None = None
    """Only where survival has a horizon, and the outcome is a length of time."""
    df: int | None = None
    patients_left_out: int = 0
    """Those of periods with one arm."""
    left_out: dict[str, str] = Field(default_factory=dict)
    """Why either has no estimate."""
