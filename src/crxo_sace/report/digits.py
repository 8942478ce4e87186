"""Numbers as text, with no more digits than their uncertainty supports."""

import math
from dataclasses import dataclass, replace

from crxo_sace.results.base import Interval
from crxo_sace.results.bayes import Marginal
from crxo_sace.results.comparators import BootstrapCount

MISSING = "–"
ROUNDING_LEGEND = "Each row is rounded to allow for its uncertainty and any Monte Carlo error."
_NO_INTERVAL, _SKEWED = "no interval", "skewed"
EXPLANATIONS = {
    _NO_INTERVAL: "“No interval”: the limits are missing or equal, which does not mean certainty.",
    _SKEWED: "“Skewed”: a long tail puts the estimate outside its own interval.",
}
"""What a table's legend adds when a cell has one of these words."""

_LARGEST = 1e12
_MOST_DECIMALS = 7
_SDS_IN_INTERVAL = 3.92


def is_known(value: float | None) -> bool:
    """Whether a number is neither undefined nor withheld."""
    return value is not None and not math.isnan(value)


def _leading_place(value: float) -> int:
    """The decimal place of a positive number's first digit: 2 for 0.03, and -1 for 30."""
    return -math.floor(math.log10(value))


def supported_decimals(size: float, width: float, mcse: float = 0.0) -> int:
    """The decimal places of an estimate whose 95% interval is `width` wide, and reaches `size`.

    The last place shown is the last that is larger than the Monte Carlo error. It stays within the
    first two digits of the standard error, so that an interval is never rounded to a point and a
    long run does not print digits of no consequence. For that last reason only a value near zero,
    or a very short interval, gets a fourth place.
    """
    if not (math.isfinite(width) and width > 1e-9 * min(size, 1)):
        return 3
    first = _leading_place(width / _SDS_IN_INTERVAL)
    if not math.isfinite(mcse):
        return first
    supported = min(_leading_place(mcse) - 1, first + 1) if mcse else first + 1
    return max(min(supported, 3) if size >= 0.01 else supported, first)


def bootstrap_error(width: float, runs: BootstrapCount) -> float:
    """The Monte Carlo error of a percentile limit: that of a normal sample's 2.5% quantile."""
    return 2.67 * width / _SDS_IN_INTERVAL / math.sqrt(max(runs.replicates - runs.failed, 1))


def spread_decimals(*sds: float) -> int:
    """The decimal places of observed means and their standard deviations."""
    largest = max((sd for sd in sds if math.isfinite(sd)), default=0)
    return max(_leading_place(largest) + 1, 1) if largest > 0 else 1


def fixed(value: float | None, decimals: int = 0) -> str:
    """A number with a true minus sign and grouped thousands. Negative `decimals` round to tens."""
    if value is None or math.isnan(value):
        return MISSING
    if abs(value) > _LARGEST:
        return "over 10¹²" if value > 0 else "under −10¹²"
    rounded = round(value, decimals) + 0.0  # adding zero drops the sign of a negative zero
    if rounded and decimals > _MOST_DECIMALS:
        text = f"{rounded:.{min(max(decimals - _leading_place(abs(rounded)), 0), 8)}e}"
    else:
        text = f"{rounded:,.{min(max(decimals, 0), _MOST_DECIMALS)}f}"
    return text.replace("-", "−")


def significant(value: float | None, digits: int) -> str:
    if not value or not math.isfinite(value):
        return fixed(value)
    return fixed(value, _leading_place(abs(value)) + digits - 1)


def percent(share: float, decimals: int = 1) -> str:
    return f"{fixed(100 * share, decimals)}%" if is_known(share) else MISSING


def probability(value: float) -> str:
    """Chains cannot show that a posterior probability is 0 or 1."""
    return "above 99%" if value > 0.99 else "below 1%" if value < 0.01 else percent(value, 0)


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else fixed(p, 3 if p < 0.1 else 2)


def counted(number: int, noun: str) -> str:
    return f"{fixed(number)} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Rounded:
    """An estimate and its 95% limits, which are printed with the same decimal places."""

    point: float
    lower: float
    upper: float
    decimals: int

    @classmethod
    def of(cls, interval: Interval | Marginal, mcse: float = 0.0) -> "Rounded":
        if isinstance(interval, Marginal):
            return cls.of(interval.interval, interval.mcse)
        point, lower, upper = interval.estimate, interval.lower, interval.upper
        size = max(abs(lower), abs(upper))
        return cls(point, lower, upper, supported_decimals(size, upper - lower, mcse))

    def as_share(self) -> "Rounded":
        """Places past the fourth would count fractions of a patient."""
        return replace(self, decimals=min(max(self.decimals, 2), 4))

    def as_percent(self) -> "Rounded":
        decimals = self.as_share().decimals - 2
        return Rounded(100 * self.point, 100 * self.lower, 100 * self.upper, decimals)

    @property
    def has_width(self) -> bool:
        lower, upper = fixed(self.lower, self.decimals), fixed(self.upper, self.decimals)
        return lower != upper and MISSING not in (lower, upper)

    @property
    def is_skewed(self) -> bool:
        return self.has_width and self.excludes(self.point) and not self.touches(self.point)

    @property
    def point_text(self) -> str:
        return fixed(self.point, self.decimals)

    @property
    def limits_text(self) -> str:
        if not self.has_width:
            return _NO_INTERVAL if any(map(is_known, (self.point, self.lower))) else MISSING
        limits = f"{fixed(self.lower, self.decimals)} to {fixed(self.upper, self.decimals)}"
        return f"{limits}, {_SKEWED}" if self.is_skewed else limits

    @property
    def bounds_text(self) -> str:
        """Bounds meet where treatment saves nobody."""
        return self.limits_text if self.has_width else fixed(self.lower, self.decimals)

    def __str__(self) -> str:
        return f"{self.point_text} ({self.limits_text})"

    def excludes(self, value: float) -> bool:
        return value < self.lower or value > self.upper

    def touches(self, value: float) -> bool:
        """Whether a limit cannot be told from `value` at the digits that are shown."""
        limits = (fixed(self.lower, self.decimals), fixed(self.upper, self.decimals))
        return fixed(value, self.decimals) in limits
