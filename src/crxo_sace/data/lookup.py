"""Finding a table's columns by the names that the configuration gives them."""

import difflib
from collections.abc import Mapping

from crxo_sace.config.columns import column_key
from crxo_sace.data.findings import Findings
from crxo_sace.data.problems import Problem, quoted, quoted_list
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import Column, Table


def find_columns(table: Table, named: Mapping[str, str], findings: Findings) -> dict[str, Column]:
    """Those that exist. `named` gives each name with its key; two may find the very same column."""
    places: dict[str, int] = {}
    absent: dict[str, str] = {}
    for name, key in named.items():
        wanted = tidy(name)
        alike = [
            place
            for place, column in enumerate(table.columns)
            if column_key(column.name) == column_key(wanted)
        ]
        matches = [place for place in alike if table.columns[place].name == wanted] or alike
        if len(matches) == 1:
            places[name] = matches[0]
        elif matches:
            findings.problems.append(
                f"{table.source}: column {quoted(name)} ({key}) is repeated: {len(matches)} "
                "columns have that name. Rename or delete all but one."
            )
        else:
            absent[name] = key
    findings.problems += _absence(table, absent)
    return {name: table.columns[place] for name, place in places.items()}


def _absence(table: Table, absent: Mapping[str, str]) -> list[Problem]:
    """The file's own names count as evidence: with no header, they are a patient's values."""
    names = {column_key(name): name for name in table.names if name}
    problems = []
    unlike = []
    for name, key in absent.items():
        if close := difflib.get_close_matches(column_key(name), names, n=1):
            fault = f"{table.source}: there is no column {quoted(name)} ({key})"
            nearest = f"the nearest is {quoted(names[close[0]])}"
            problems.append(Problem(fault, nearest, "Correct the name in the configuration."))
        else:
            unlike.append(f"{quoted(name)} ({key})")
    if unlike:
        problems.append(
            Problem(
                f"{table.source}: there is no column {' or '.join(unlike)}",
                f"the file has {quoted_list(names.values(), 20)}",
                "Correct the configuration, or check that this is the right file and has a header.",
            )
        )
    return problems
