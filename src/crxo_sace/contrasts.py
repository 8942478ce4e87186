"""What an outcome's scale implies: its contrasts, their null values and their names."""

from dataclasses import dataclass
from typing import Literal

Scale = Literal["log", "identity", "binary"]
Link = Literal["identity", "log", "logit"]


@dataclass(frozen=True)
class Contrast:
    """The active arm's mean against the control arm's: a difference on the scale of `link`.

    Under a log or logit link that difference is exponentiated, and so reported as a ratio.
    """

    key: str
    name: str
    short_name: str
    link: Link = "identity"
    of_logs: bool = False  # whether the means are those of the outcome's logarithm
    average: str = "mean"  # what is compared, in the words that stand before the outcome's name

    @property
    def is_ratio(self) -> bool:
        return self.link != "identity"

    @property
    def null(self) -> float:
        """Its value when treatment has no effect."""
        return 1.0 if self.is_ratio else 0.0


LDIFF = Contrast(
    "ldiff",
    "Difference in mean log outcome (LDiff)",
    "LDiff",
    of_logs=True,
    average="geometric mean",
)
ROM = Contrast("rom", "Ratio of means (ROM)", "ROM", "log")
DIFF = Contrast("diff", "Difference in means", "Difference")
RISK_DIFFERENCE = Contrast("diff", "Risk difference", "Risk difference", average="probability of")
RISK_RATIO = Contrast("rom", "Risk ratio", "Risk ratio", "log")
ODDS_RATIO = Contrast("odds_ratio", "Odds ratio", "Odds ratio", "logit")

CONTRASTS: dict[Scale, tuple[Contrast, ...]] = {
    "log": (LDIFF, ROM, DIFF),
    "identity": (DIFF,),
    "binary": (RISK_DIFFERENCE, RISK_RATIO, ODDS_RATIO),
}
"""The main contrast comes first."""

CONTRAST_KEYS = frozenset(each.key for group in CONTRASTS.values() for each in group)


def main_contrast(scale: Scale) -> Contrast:
    """The difference in means on the modelled scale, by which conclusions are drawn."""
    return CONTRASTS[scale][0]
