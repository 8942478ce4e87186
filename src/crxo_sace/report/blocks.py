"""What a section is made of. Every string here is plain text, which each writer escapes itself."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from matplotlib.figure import Figure

from crxo_sace.report.table import Table

KEY = re.compile(r"`([a-z][a-z0-9_.: -]*)`")
STATUS_WORDS = {"pass": "Pass", "warn": "Warning", "fail": "Fail"}
_DUMMIES = (
    "The arms are dummies, under the real arms' names. No comparison of them is a result of the "
    "trial."
)

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Cover:
    """The top of the page. A `notice` says that the data are simulated, and marks every file.

    So does `blind`.
    """

    kicker: str
    title: str
    subtitle: str
    notice: str = ""
    blind: bool = False

    @property
    def notices(self) -> dict[str, str]:
        """Each mark, and what it means."""
        marks = {"Blinded run": _DUMMIES * self.blind, "Simulated data": self.notice}
        return {mark: meaning for mark, meaning in marks.items() if meaning}

    @property
    def mark(self) -> str:
        return ", ".join(self.notices).capitalize()


@dataclass(frozen=True)
class Paragraph:
    """In a `message`, as in a Callout, a configuration key in backticks is set as code."""

    text: str
    style: Literal["plain", "message", "lead", "aside", "manuscript"] = "plain"


@dataclass(frozen=True)
class Heading:
    text: str
    status: str = ""
    anchor: str = ""


@dataclass(frozen=True)
class Callout:
    """A box that must not be missed, coloured and worded by a check's status."""

    status: str
    title: str
    text: str = ""


@dataclass(frozen=True)
class Verdict:
    """The checks in one box: what they mean for the answer, and a link to each check."""

    status: str
    title: str
    text: str
    checks: Mapping[str, Sequence[Heading]]  # by estimator


@dataclass(frozen=True)
class Definitions:
    entries: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class References:
    entries: Sequence[str]


@dataclass(frozen=True)
class Listing:
    """Preformatted text, folded away on screen."""

    title: str
    text: str


@dataclass(frozen=True)
class Picture:
    """A figure that is not yet drawn. `draw` takes the width in inches.

    One that `reflows` is drawn a second time at a phone's width, so that its text stays legible.
    """

    name: str
    title: str
    caption: str
    alt: str
    draw: Callable[[float], Figure]
    reflows: bool = True


Block = (
    Paragraph | Heading | Callout | Verdict | Definitions | References | Listing | Picture | Table
)


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


def blocks_of(sections: Sequence[Section], kind: type[Kind]) -> list[Kind]:
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]
