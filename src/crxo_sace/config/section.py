"""What every part of the configuration is built from."""

import datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Section(BaseModel):
    """A part of the configuration: frozen, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _as_text(value: object) -> object:
    """Python callers, and YAML that another program has parsed, give numbers and dates."""
    if hasattr(value, "item"):
        value = value.item()
    return str(value).strip() if isinstance(value, str | int | float | datetime.date) else value


def as_list(value: object) -> object:
    return [value] if isinstance(value, str | int | float) else value


_TEXT = BeforeValidator(_as_text, json_schema_input_type=str | float | bool)
Text = Annotated[str, _TEXT]
Name = Annotated[str, Field(min_length=1), _TEXT]
Names = Annotated[
    tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=list[Name] | Name)
]


def known_encoding(name: str | None) -> str | None:
    try:
        "".encode(name or "utf-8")
    except (LookupError, UnicodeError):
        raise ValueError(f"'{name}' is not an encoding; try utf-8 or cp1252") from None
    return name


Encoding = Annotated[Name | None, AfterValidator(known_encoding)]
