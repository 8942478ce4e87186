"""The cleaned table on disk: the one file that a user's own cleaning rule has to write.

docs/data-files.md states the contract. Whoever wrote the file, it is validated again when read.
"""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.columns import column_key
from crxo_sace.config.schema import Config
from crxo_sace.data.blinding import BLINDED
from crxo_sace.data.categories import Categories
from crxo_sace.data.clean import Cleaned, clean_table, request_of, table_roles
from crxo_sace.data.problems import Problem, quoted_list
from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.spelling import is_number
from crxo_sace.data.table import Column, Request, Table, Value
from crxo_sace.errors import InputError

ROW, EXCLUDED, ABOUT = "_row", "_excluded", "_about"

_MOST_REASONS = 50


def save_cleaned(cleaned: Cleaned, path: Path | str) -> None:
    """Write the patient-level CSV. It holds no identifier but the row's number in the source."""
    roles = cleaned.roles
    eligible = cleaned.excluded.missing

    def of_eligible(texts: list[str]) -> list[str]:
        return [text if kept else "" for text, kept in zip(texts, eligible, strict=True)]

    survival, treatment, outcome = roles.survival, roles.treatment, roles.outcome
    fields: dict[str | None, Floats | Categories] = {
        roles.cluster: cleaned.cluster,
        roles.period: cleaned.period,
        survival.column: Categories((survival.dead or "", survival.alive or ""), cleaned.survived),
        outcome.column: cleaned.outcome,
    }
    if outcome.type == "binary":
        state = np.nan_to_num(cleaned.outcome, nan=-1).astype(np.int64)
        fields[outcome.column] = Categories((outcome.no_event[0], outcome.event[0]), state)
    if flag := outcome.censored:
        fields[flag.column] = Categories(("", flag.code[0]), cleaned.censored.astype(np.int64))
    fields.update(cleaned.covariates.items())
    written = {column_key(name) for name in fields if name}
    fields.update((n, v) for n, v in cleaned.subgroups.items() if column_key(n) not in written)
    arm = Categories((treatment.control, treatment.active), cleaned.treated)
    about = {
        "format": 1,
        "periods": cleaned.period.labels,
        "categorical": [n for n, v in cleaned.covariates.items() if isinstance(v, Categories)],
        "reasons": cleaned.excluded.labels,
        "notes": cleaned.notes,
    }
    columns = {
        ROW: [str(number) for number in cleaned.row],
        EXCLUDED: _texts(cleaned.excluded),
        treatment.column or "": _texts(arm),
        **{name: of_eligible(_texts(values)) for name, values in fields.items() if name},
        ABOUT: [json.dumps(about)] + [""] * (eligible.size - 1),
    }
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_escaped, columns))
        writer.writerows(zip(*columns.values(), strict=True))


def load_cleaned(path: Path | str, config: Config) -> Cleaned:
    """Read a cleaned table. `recode`, `keep` and dates belong to cleaning, which is done."""
    plain: dict[str, object] = {
        "columns": table_roles(config),
        "schedule": None,
        "recode": {},
        "keep": {},
        "sheet": None,
        "encoding": None,
        "decimal": ".",
    }
    config = config.model_copy(update=plain)
    names = request_of(config).columns
    request = Request((*names, *map(_escaped, names), EXCLUDED, ABOUT))
    table = read_table(Path(path), request)
    extras = {column.name: column for column in table.columns if column.name in (EXCLUDED, ABOUT)}

    roles = config.columns
    if not any(column.name.casefold() == str(roles.patient).casefold() for column in table.columns):
        roles = roles.model_copy(update={"patient": None})
    about = _about(extras.get(ABOUT))
    if about:
        if (BLINDED in about["notes"]) != config.blind:
            raise InputError("Only one of this run and its cleaned table is blinded. Clean again.")
        config = config.model_copy(update={"blind": False})  # cleaning has put in the dummies
        table = _literal(table)
        known = {
            "period_order": about["periods"] if roles.period else (),
            "categorical": about["categorical"],
        }
        roles = roles.model_copy(update=known)
    excluded = _reasons(table, extras.get(EXCLUDED), about.get("reasons", ()))
    cleaned = clean_table(table, config.model_copy(update={"columns": roles}), excluded=excluded)
    return replace(cleaned, notes=about["notes"]) if about else cleaned


def _texts(values: Floats | Categories) -> list[str]:
    if isinstance(values, Categories):
        return Categories(tuple(map(_escaped, values.labels)), values.index).texts()
    return ["" if np.isnan(x) else repr(x).removesuffix(".0") for x in values.tolist()]


def _escaped(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@'")) and not is_number(text) else text


def _literal(table: Table) -> Table:
    """Our own file has settled what is missing, so a cluster called NA is not judged again."""

    def unescaped(column: Column) -> Column:
        values = [Value(value.text.removeprefix("'"), literal=True) for value in column.values]
        return replace(column, name=column.name.removeprefix("'")).with_values(values)

    return replace(table, columns=tuple(map(unescaped, table.columns)))


def _about(column: Column | None) -> dict[str, tuple[str, ...]]:
    """What the values alone cannot say: the order of periods and reasons, types, and warnings."""
    texts = [value.text for value in column.values if not value.missing] if column else []
    if not texts:
        return {}
    try:
        about = json.loads(texts[0])
        return {key: tuple(about[key]) for key in ("periods", "categorical", "reasons", "notes")}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"The cleaned table's column {ABOUT} is damaged. Leave it out.") from None


def _reasons(table: Table, column: Column | None, order: tuple[str, ...]) -> Categories | None:
    if column is None:
        return None
    reasons = ["" if value.missing else value.text for value in column.values]
    distinct = sorted(set(reasons) - {""})
    flags = [text for text in distinct if is_number(text) or text.casefold() in ("true", "false")]
    if flags or len(distinct) > _MOST_REASONS:
        raise InputError(
            Problem(
                f"{table.source}: column '{EXCLUDED}' does not hold a few reasons in words",
                quoted_list(flags or distinct),
                "Leave it empty for an eligible row. Reasons are printed in the report.",
            )
        )
    return Categories.of(column, reasons, tuple(dict.fromkeys((*order, *distinct))))
