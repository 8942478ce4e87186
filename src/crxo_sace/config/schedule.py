"""The schedule: which arm each cluster was on, from which day to which."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from crxo_sace.config.section import Encoding, Name, Section

DateOrder = Literal["dmy", "mdy", "ymd"]


class Schedule(Section):
    """A table with one row for each cluster-period."""

    cluster: Name = Field(description="The schedule's column of the cluster.")
    start: Name = Field(description="Its column of the period's first day.")
    end: Name = Field(description="Its column of the period's last day.")
    treatment: Name = Field(description="Its column of the arm.")
    period: Name | None = Field(
        default=None, description="Its column of the period. Unset, each cluster counts from 1."
    )
    washout_days: int = Field(
        default=0, ge=0, description="Days left out at the start of a cluster's later periods."
    )
    sheet: Name | None = Field(default=None, description="As `sheet`, for the schedule.")
    encoding: Encoding = Field(default=None, description="As `encoding`, for the schedule.")
    date_order: DateOrder | None = Field(
        default=None, description="For the schedule, if it is not the export's `date_order`."
    )

    @property
    def roles(self) -> dict[str, str]:
        """Each of its columns, by the key that names it."""
        keys = ("cluster", "start", "end", "treatment", "period")
        return {key: name for key in keys if (name := getattr(self, key))}

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        if len(set(self.roles.values())) < len(self.roles):
            raise ValueError("a column is repeated; give each column one role")
        return self


class ScheduleFile(Schedule):
    """The schedule, with its file."""

    data: Path = Field(description="The schedule's file, relative to the configuration file.")
