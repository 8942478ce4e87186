"""What all results are built from: numbers, intervals, checks and an estimator's estimates."""

import ast
import inspect
import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

Number = Annotated[
    float,
    BeforeValidator(lambda x: math.nan if x is None else x, json_schema_input_type=float | None),
    PlainSerializer(lambda x: x if math.isfinite(x) else None, float | None, when_used="json"),
]
"""A number that may be undefined or withheld: NaN in Python, and null in JSON."""

Conclusion = Literal["lower", "higher", "inconclusive"]
Status = Literal["pass", "warn", "fail"]
_MILDEST_FIRST: tuple[Status, ...] = ("pass", "warn", "fail")

Value = TypeVar("Value")


def omitted() -> Any:
    """The default of a field that is None where it does not apply, and then has no key in JSON."""
    return Field(default=None, exclude_if=lambda value: value is None)


def _describe_fields(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """Put the fields' docstrings in the JSON schema. pydantic would read them at every import."""
    for owner in reversed(model.__mro__):
        if issubclass(owner, Result) and "[" not in owner.__name__:
            (definition,) = ast.parse(inspect.getsource(owner)).body
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        key = model.model_fields[name].alias or name
                        schema["properties"][key]["description"] = inspect.cleandoc(text)


class Result(BaseModel):
    """A part of summary.json. A field that is added later needs a default, so old files open."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        json_schema_extra=_describe_fields,
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )


class Interval(Result):
    """An estimate with its 95% interval."""

    estimate: Number
    lower: Number
    upper: Number


def conclusion(lower: float, upper: float) -> Conclusion:
    """What an interval for a difference says about zero."""
    if upper < 0:
        return "lower"
    return "higher" if lower > 0 else "inconclusive"


class Check(Result):
    """A check of an estimator against the data."""

    status: Status
    message: str
    """What the status means, and what to do about it."""


def worst(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=_MILDEST_FIRST.index, default="pass")


class ByContrast(Result, Generic[Value]):
    """A value for some or all of the contrasts that the outcome's scale has."""

    ldiff: Value | None = omitted()
    rom: Value | None = omitted()
    diff: Value | None = omitted()
    odds_ratio: Value | None = omitted()

    @property
    def contrasts(self) -> dict[str, Value]:
        found = {key: getattr(self, key) for key in ByContrast.model_fields}
        return {key: value for key, value in found.items() if value is not None}


class Estimates(ByContrast[Value], Generic[Value]):
    """An estimator's results, as the report's table and forest plot show them.

    An estimator with more to say returns a subclass.
    """

    label: str
    """The estimator's name in tables and figures."""
    assumption: str
    """What it assumes, in a few words."""
