"""Choosing among the tables of one file: a workbook's sheets, or a transport file's data sets."""

from collections.abc import Callable, Sequence
from pathlib import Path

from crxo_sace.config.columns import column_key
from crxo_sace.data.problems import quoted, quoted_list
from crxo_sace.errors import InputError


def choose_sheet(
    path: Path, names: Sequence[str], wanted: str | None, fit: Callable[[str], int], noun: str
) -> str:
    """The `wanted` one, by name or number, or else the only one with the highest `fit`."""
    if wanted is not None:
        for name in names:
            if column_key(name) == column_key(wanted):
                return name
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        raise InputError(
            f"{path}: there is no {noun} {quoted(wanted)}. Set `sheet` to one of "
            f"{quoted_list(names, 12)}."
        )
    if len(names) == 1:
        return names[0]
    fits = {name: fit(name) for name in names}
    best = [name for name in names if fits[name] == max(fits.values())]
    if len(best) > 1 and fits[best[0]]:
        raise InputError(
            f"{path}: the data could be on any of the {noun}s {quoted_list(best, 12)}. "
            "Choose one with `sheet` in the configuration, or with `--sheet` for `init`."
        )
    return best[0]
