"""Putting periods in the order that a person would, be they numbers, words or dates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from crxo_sace.data.dates import MONTHS, day_number, full_year
from crxo_sace.data.spelling import natural_key, read_number
from crxo_sace.data.year_last import year_last_readings

Key = tuple[float, ...]

_SEASONS = {"spring": 3, "summer": 6, "autumn": 9, "fall": 9, "winter": 12}
_COUNTING = (
    "one two three four five six seven eight nine ten eleven twelve",
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth",
    "i ii iii iv v vi vii viii ix x xi xii",
)
_RANKS = {
    **{word: rank for words in _COUNTING for rank, word in enumerate(words.split(), 1)},
    **dict.fromkeys(("baseline", "before", "pre", "early", "initial", "start"), -1),
    **dict.fromkeys(("during", "mid", "middle"), 500),
    **dict.fromkeys(("after", "post", "late", "followup", "follow"), 1000),
    **dict.fromkeys(("last", "final", "end"), 2000),
}
_FILLERS = {"st", "nd", "rd", "th", "up", "period", "phase"}
_TOKEN = re.compile(r"\d{1,30}|[^\W\d_]+")
_YEAR = re.compile(r"(19|20)\d\d")
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})(?!\d)")
# Figures that are as likely to be a count of days, or to begin with the year.
_IN_ORDER_AS_NUMBERS = re.compile(r"\d{5}|\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True)
class Ordering:
    """The labels from first to last. If not `certain`, the order is a guess."""

    labels: tuple[str, ...]
    certain: bool


class AmbiguousOrderError(ValueError):
    """The labels can be read in ways that give different orders. The message says which."""


def order_periods(labels: Sequence[str]) -> Ordering:
    labels = sorted(labels, key=natural_key)
    if len(labels) < 2:
        return Ordering(tuple(labels), certain=True)
    readings: tuple[Callable[[list[str]], Ordering | None], ...] = (_numbers, _dates, _words)
    for read in readings:
        if ordering := read(labels):
            return _unless_the_year_is_last(ordering)
    return Ordering(tuple(labels), certain=False)


def _unless_the_year_is_last(ordering: Ordering) -> Ordering:
    """If the labels may end in a year, and would then be in another order, that is the guess."""
    labels = list(ordering.labels)
    texts = [_TOKEN.sub(_in_figures, label.casefold()) for label in labels]
    if any(token in MONTHS for text in texts for token in _TOKEN.findall(text)):
        return ordering
    for keys in year_last_readings(texts):
        guess = _by(labels, keys, certain=False)
        if guess.labels != ordering.labels:
            if all(map(_IN_ORDER_AS_NUMBERS.fullmatch, labels)):
                return Ordering(ordering.labels, certain=False)
            return guess
    return ordering


def _in_figures(token: re.Match[str]) -> str:
    rank = _RANKS.get(token[0], 0)
    return str(rank) if 1 <= rank <= 12 else token[0]


def _by(labels: list[str], keys: Sequence[Key], *, certain: bool = True) -> Ordering:
    if len(set(keys)) < len(keys):
        raise AmbiguousOrderError("two of them may be one period, written in two ways")
    return Ordering(tuple(label for _, label in sorted(zip(keys, labels, strict=True))), certain)


def _numbers(labels: list[str]) -> Ordering | None:
    if all(re.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)\d\d", label) for label in labels):
        return None  # months and years
    numbers = [read_number(label.replace(",", "."), ".") for label in labels]
    keys = [(number,) for number in numbers if number is not None]
    return _by(labels, keys) if len(keys) == len(labels) else None


def _dates(labels: list[str]) -> Ordering | None:
    """Dates in figures with the year last. The day may come before or after the month."""
    matches = [match for label in labels if (match := _NUMERIC_DATE.match(label))]
    if len(matches) < len(labels):
        return None
    orders = set()
    for order in ("dmy", "mdy"):
        days = [day_number(match.groups(), order) for match in matches]
        if all(day > 0 for day in days):
            orders.add(_by(labels, [(day,) for day in days]))
    if len(orders) > 1:
        raise AmbiguousOrderError("their order depends on whether the day or the month comes first")
    return orders.pop() if orders else None


@dataclass(frozen=True)
class _Words:
    year: int | None
    month: int | None
    ranks: tuple[int, ...]
    others: tuple[str, ...]
    spans: bool  # a season, or a range of months that passes New Year


def _words(labels: list[str]) -> Ordering | None:
    """Labels that differ only in a year, a month, a season, a number or a word for one."""
    lettered = [re.fullmatch(r"(.*\W)?([a-hj-uwyz])", label.casefold()) for label in labels]
    if all(lettered) and len({match[1] for match in lettered if match}) == 1:
        return Ordering(tuple(labels), certain=True)
    parsed = [_parse(label) for label in labels]
    if len({(words.others, words.year is None, words.month is None) for words in parsed}) > 1:
        return None
    years = {words.year for words in parsed}
    months = [words.month or 0 for words in parsed]
    # Without a year, November and February may be in either order: take the shorter span.
    undated = years == {None} and len(set(months)) > 1
    first = min(months, key=lambda m: (max((n - m) % 12 for n in months), m)) if undated else 1
    keys = [
        (words.year or 0, (month - first) % 12, *words.ranks)
        for words, month in zip(parsed, months, strict=True)
    ]
    # A range such as "Oct-Mar 2020" may begin in the year before the one that it names.
    spans_share_a_year = any(words.spans for words in parsed) and len(years) < len(parsed)
    return _by(labels, keys, certain=not undated and not spans_share_a_year)


def _parse(label: str) -> _Words:
    tokens = [token for token in _TOKEN.findall(label.casefold()) if token not in _FILLERS]
    calendar = MONTHS | _SEASONS
    months = [token for token in tokens if token in calendar]
    years = [token for token in tokens if _YEAR.fullmatch(token)]
    if months and not years and re.fullmatch(r"\d\d", tokens[-1]):
        years = [tokens.pop()]  # as in Oct-19 and 01OCT19
    rest = [token for token in tokens if token not in calendar and not _YEAR.fullmatch(token)]
    return _Words(
        year=full_year(years[0]) if years else None,
        month=calendar[months[0]] if months else None,
        ranks=tuple(_RANKS.get(t) or int(t) for t in rest if t in _RANKS or t.isdecimal()),
        others=tuple(t for t in rest if t not in _RANKS and not t.isdecimal()),
        spans=bool(months)
        and (months[0] in _SEASONS or calendar[months[-1]] < calendar[months[0]]),
    )
