"""An entry of `analyses`: the main configuration with some keys replaced."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator

from crxo_sace.config.columns import column_key
from crxo_sace.config.section import Name, as_list

if TYPE_CHECKING:
    from crxo_sace.config.schema import Config

MAX_ANALYSES = 50

# The main report shows every analysis's answer, under its own marks and its own rounding.
_FOR_THE_WHOLE_PLAN = ("simulated", "confidential", "blind")
_BY_COVARIATE = ("categorical", "splines", "reference")


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
        raise ValueError(
            "the name becomes a folder's; use up to 40 of the letters a to z, digits, _ and -, "
            "and start with a letter or a digit"
        )
    return name


AnalysisName = Annotated[Name, AfterValidator(_folder_name)]


def whole_entry(main: Mapping[str, Any], entry: Mapping[str, Any]) -> dict[str, Any]:
    """The entry replaces each top-level key that it names; within `columns`, each role.

    Both are as they were written, so a default that depends on a replaced key is chosen afresh.
    """
    whole = {key: value for key, value in main.items() if key != "analyses"} | dict(entry)
    inherited, roles = main.get("columns"), entry.get("columns")
    if isinstance(inherited, Mapping) and isinstance(roles, Mapping):
        whole["columns"] = {**inherited, **roles}
        if "outcome" in roles and "margin" not in entry:
            whole.pop("margin", None)  # it was chosen for the main outcome
        if "covariates" in roles:
            for key in set(_BY_COVARIATE) & set(inherited) - set(roles):
                whole["columns"][key] = _among(inherited[key], roles["covariates"])
    return whole


def _among(by_covariate: Any, covariates: Any) -> Any:
    """What is said of a covariate goes when the covariate does."""
    names, listed = as_list(by_covariate), as_list(covariates or ())
    if not (isinstance(names, Mapping | list | tuple) and isinstance(listed, list | tuple)):
        return by_covariate
    wanted = {column_key(str(name)) for name in listed}
    kept = [name for name in names if column_key(str(name)) in wanted]
    return {name: names[name] for name in kept} if isinstance(names, Mapping) else kept


def require_one_plan(main: "Config") -> None:
    if len(main.analyses) > MAX_ANALYSES:
        raise ValueError(f"analyses: the limit is {MAX_ANALYSES} entries; split the plan in two")
    if len(set(map(str.casefold, main.analyses))) < len(main.analyses):
        raise ValueError("analyses: two names differ only in capitals, and could share a folder")
    for name, entry in main.analyses.items():
        if entry.analyses:
            raise ValueError(f"analyses.{name} has `analyses` of its own; list them beside it")
        for key in _FOR_THE_WHOLE_PLAN:
            if getattr(entry, key) != getattr(main, key):
                raise ValueError(f"analyses.{name}.{key} is for the whole plan; move it to the top")
