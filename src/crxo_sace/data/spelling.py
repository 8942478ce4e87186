"""The many ways of writing one value: spaces, letter case, numbers and missing values."""

import re
import unicodedata
from decimal import Decimal

# As R, SAS, Stata, SPSS, Excel, pandas and databases write them, in lower case.
_MISSING = re.compile(
    r"|na|n/a|nan|-nan|nat|null|none|<na>|\\n|\.[a-z_]?"
    # Excel's errors, which it translates: #VALUE!, #WERT!, #¡VALOR!, #NAME?, and #N/A in its forms.
    r"|#[¡¿]?[^\W\d][\w/. ]*[!?]|#[^\W\d]{1,2}[/.][^\W\d]\.?|#(na|nv|getting_data)|err:\d{3}"
)
_TYPOGRAPHY = str.maketrans("‘’“”−–", "''\"\"--", "\u200b\u2060\ufeff\u00ad\x1a")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # of East Asian keyboards
# Not a sign, as in A+ and A-, and not what stands between two digits, as in 1-11 and 11-1.
_PUNCTUATION = re.compile(r"(?<=[^\W\d])[-_ .,'\"]+(?=\w)|(?<=\d)[-_ .,]+(?=[^\W\d])|[ .,]+$")
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})([.,](0|00|0{4,}))?|-?[1-9]([.,]\d{1,17})?[eE]\+\d{1,2}")
_DIGITS = re.compile(r"(\d{1,30})")


def _number_pattern(mark: str, separators: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{separators}]\d{{3}})+)" if separators else r"\d+"
    return re.compile(rf"[+-]?(({whole}([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d{{1,4}})?)", re.I)


_UNGROUPED = _number_pattern(".,", "")
_GROUPED = {".": _number_pattern(".", ", '"), ",": _number_pattern(",", ". '")}
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.I)


def tidy(text: str) -> str:
    """Without stray spaces or a word processor's quotes and dashes, and with accents composed."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    return " ".join(text.split())


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text.casefold()) is not None


def strict_key(text: str) -> str:
    """One spelling for `1`, `1.0` and `1e+00`. `01` and `1.10` may be names, so they stay."""
    if text.isdigit() or not _WHOLE.fullmatch(text):
        return text
    number = Decimal(text.replace(",", "."))
    return str(int(number)) if number == int(number) else text


def loose_key(text: str) -> str | Decimal:
    """The same for texts that differ only in letter case, or that are the same number."""
    text = text.translate(_FULL_WIDTH)
    return Decimal(text.replace(",", ".")) if _UNGROUPED.fullmatch(text) else text.casefold()


def likeness(text: str) -> str | Decimal:
    """The same for names that a slip in typing could turn into one another."""
    key = loose_key(text)
    if not isinstance(key, str):
        return key
    if len(key) > 3:  # single letters such as A and Å are names in their own right
        letters = unicodedata.normalize("NFKD", key)
        key = "".join(c for c in letters if not "\u0300" <= c <= "\u036f")
    return unpadded(_PUNCTUATION.sub("", key))


def unpadded(text: str) -> str:
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", text)


def read_number(text: str, decimal: str) -> float | None:
    """The number that `text` is with this decimal mark. Thousands may be separated."""
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    if _GROUPED[decimal].fullmatch(text):
        if decimal == ",":
            text = text.replace(".", "").replace(",", ".")
        return float(re.sub("[, ']", "", text))
    return float(text) if _INFINITE.fullmatch(text) else None


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def natural_key(text: str) -> tuple[list[str | int], str]:
    """Sorts `ICU 2` before `ICU 10`."""
    parts = _DIGITS.split(text.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], text
