"""Which rows are eligible."""

import datetime
import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, TypeAdapter, model_validator

from crxo_sace.config.section import Name, Section, Text, as_list


class Range(Section):
    """Numbers, or dates written as 2021-03-31. Both ends are included."""

    at_least: Name | None = None
    at_most: Name | None = None

    @property
    def of_dates(self) -> bool:
        return _is_date(self.at_least or self.at_most)

    @property
    def limits(self) -> tuple[float, float]:
        """Dates are counted as `date.toordinal` does."""
        return _limit(self.at_least or "-inf"), _limit(self.at_most or "inf")

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        given = [limit for limit in (self.at_least, self.at_most) if limit]
        if len(set(map(_is_date, given))) != 1:
            raise ValueError("give at_least, at_most or both, as numbers or as dates")
        lowest, highest = self.limits
        if lowest > highest:
            raise ValueError("at_least is above at_most, so no row is eligible")
        return self


def _is_date(text: str | None) -> bool:
    return text is not None and text[:4].isdecimal() and text.count("-") == 2


def _limit(text: str) -> float:
    try:
        limit = datetime.date.fromisoformat(text).toordinal() if _is_date(text) else float(text)
    except ValueError:
        limit = math.nan
    if math.isnan(limit):
        raise ValueError(f"'{text}' is neither a number nor a date written as 2021-03-31")
    return limit


_VALUES = TypeAdapter(tuple[Text | None, ...])


def _as_rule(value: object) -> object:
    """Choosing here keeps a mistake from being reported once for each form that a rule can take."""
    if isinstance(value, Mapping | Range):
        return Range.model_validate(value)
    codes = _VALUES.validate_python(as_list(value or None if isinstance(value, str) else value))
    if not codes:
        raise ValueError("it has no values, so no row is eligible; list some")
    return tuple(code or "" for code in codes)


Rule = Annotated[
    tuple[str, ...] | Range,
    BeforeValidator(_as_rule, json_schema_input_type=list[Text | None] | Name | Range),
]
"""A column's eligible values, of which "" is a blank, or their range."""
