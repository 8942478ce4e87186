"""Messages about a data file, in two forms: one for the terminal and one that can be shared."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from crxo_sace.errors import InputError

_SHOWN = 3
_LONGEST = 40


class Problem(str):
    """A message that quotes rows or values. `shareable` is the same message without them."""

    shareable: str

    def __new__(cls, fault: str, evidence: str, remedy: str) -> Self:
        problem = super().__new__(cls, f"{fault}: {evidence}. {remedy}")
        problem.shareable = f"{fault} (`crxo-sace check` shows the details). {remedy}"
        return problem

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (self.shareable,)


class Caution(str):
    """A warning as it can be shared. Only `detailed`, for the terminal, quotes rows or values."""

    detailed: str

    def __new__(cls, doubt: str, evidence: str, remedy: str) -> Self:
        problem = Problem(doubt, evidence, remedy)
        caution = super().__new__(cls, problem.shareable)
        caution.detailed = str(problem)
        return caution

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def shareable_message(error: InputError) -> str:
    """The error's message with no patient's row number, value or identifier."""
    return "\n".join(getattr(problem, "shareable", problem) for problem in error.problems)


@contextmanager
def naming_analysis(name: str) -> Iterator[None]:
    """Say which entry of `analyses` a mistake is in. The main analysis has no name."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"In the analysis '{name}':", *error.problems) from None


def quoted(text: str) -> str:
    """A value as it appears in a message: short, on one line, with no control character."""
    return repr(text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}...")


def listed(items: Sequence[str], most: int = _SHOWN, total: int | None = None) -> str:
    """The first few items, and a count of the rest."""
    rest = (len(items) if total is None else total) - len(items[:most])
    return ", ".join(items[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def quoted_list(texts: Iterable[str], most: int = 6) -> str:
    return listed([quoted(text) for text in texts], most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
