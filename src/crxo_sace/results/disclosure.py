"""The one gate between the results and anything that can be shared (docs/confidentiality.md).

Its rules go by a field's name, at any depth, so they cover a further result that has those fields.
A mapping's keys may be users' names, so only the names of withheld quantities are looked for there.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from crxo_sace.contrasts import Scale
from crxo_sace.results.base import ByContrast, Result
from crxo_sace.results.trial import CohortCounts

Fields = dict[str, Any]
Shared = TypeVar("Shared", bound=Result)
Quantity = TypeVar("Quantity")

SMALLEST_GROUP = 5
ROUNDING = 5

# With the contrasts that stay, each of these would give both arms' means.
_TELLING_CONTRASTS = {"log": ("diff",), "identity": (), "binary": ("rom", "odds_ratio")}
_COUNTS = (
    *("rows_read", "eligible", "excluded", "excluded_by_arm", "left_out"),
    *("patients", "deaths", "survivors", "censored", "patients_left_out"),
    *("missing", "lacking_outcome"),
)
_SENTENCES = ("warnings", "message", "reason", "notes", "left_out", "sensitivity_left_out")
_COUNTED = re.compile(
    r"(?<![\w.,'])(\d[\d,]*) ((?:eligible )?(?:row|patient|survivor|death|value))s?\b"
)
_SHARE_OF_ARM = re.compile(r"(\d+\.\d)%(?= of (the \w+ arm|eligible)| in the)")

_FEW_SURVIVORS = (
    "An arm has fewer than five survivors with an outcome, so no estimate deserves trust. The "
    "outcome's means, and the results from which they follow, are withheld: they would give away a "
    "patient's value."
)
_ROUNDED = (
    "For confidentiality, shareable outputs round counts of patients to a multiple of 5, and 5 "
    "stands for any count from 1 to 7. Their totals need not add up."
)


def has_few_survivors(cohort: CohortCounts) -> bool:
    """Whether an arm has too few survivors with an outcome for its mean to be shared."""
    known = (arm.patients - (arm.deaths or 0) - arm.lacking_outcome for arm in cohort.arms.values())
    return min(known) < SMALLEST_GROUP


@dataclass(frozen=True)
class Gate:
    scale: Scale
    few_survivors: bool  # in either arm
    confidential: bool

    @classmethod
    def of(cls, cohort: CohortCounts, scale: Scale, *, confidential: bool) -> Self:
        return cls(scale, has_few_survivors(cohort), confidential)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know of the gate's work."""
        return (_FEW_SURVIVORS,) * self.few_survivors + (_ROUNDED,) * self.confidential

    def shareable(self, result: Shared) -> Shared:
        stated = {key: value for key, value in result if key in ("settings", "truth")}
        fields = result.model_dump(by_alias=False, exclude=set(stated))
        return result.model_validate(self._passed(result, fields) | stated)

    def quantities(self, by_name: Mapping[str, Quantity]) -> dict[str, Quantity]:
        """Those that can be shared. An intercept is an arm's mean."""
        return {
            name: value
            for name, value in by_name.items()
            if not self.few_survivors
            or not (name in _TELLING_CONTRASTS[self.scale] or name.endswith("[intercept]"))
        }

    def _passed(self, value: Any, dumped: Any) -> Any:
        """The dump of a value, with the rules applied to each result in it, the innermost first."""
        if isinstance(value, list | tuple):
            return [self._passed(*pair) for pair in zip(value, dumped, strict=True)]
        if not isinstance(dumped, dict):
            return dumped
        parts = dict(value)
        fields = {key: self._passed(parts[key], dumped[key]) for key in dumped}
        if isinstance(value, Mapping | ByContrast):
            fields = self.quantities(fields)
        rules = (
            (self.few_survivors, self._without_means),
            (self.confidential and self.scale == "binary", _with_rounded_risk),
            (True, _without_small_groups),
            (self.confidential, _with_rounded_counts),
            (True, _without_effect_on_few_deaths),
        )
        for applies, rule in rules:
            fields = rule(fields) if applies and isinstance(value, Result) else fields
        return fields

    def _without_means(self, fields: Fields) -> Fields:
        """Both arms' means go, since one of them and a contrast give the other."""
        means = ("outcome_mean", "control_mean_times_rom", "days_alive_and_free")
        fields = _withheld(fields, *means)
        if isinstance(fields.get("survivors"), int):
            fields = _withheld(fields, "mean")
            if fields["survivors"] - fields.get("lacking_outcome", 0) < SMALLEST_GROUP:
                fields = _withheld(fields, "sd")
        return _each_value(fields, ("means",), float, lambda mean: None)


def shareable_text(text: str, confidential: bool) -> str:
    """A sentence for a log or a report, with its counts of patients rounded if `confidential`."""
    if not confidential:
        return text
    text = _SHARE_OF_ARM.sub(lambda share: f"about {round(float(share[1]) / 5) * 5}%", text)
    return _COUNTED.sub(_rough_count, text)


def _without_small_groups(fields: Fields) -> Fields:
    patients = fields.get("patients")
    if not (isinstance(patients, int | float) and 0 < patients < SMALLEST_GROUP):
        return fields
    fields = _each_value(fields, ("rows",), int | float, lambda number: None)
    return _withheld(fields, "deaths", "risk")


def _without_effect_on_few_deaths(fields: Fields) -> Fields:
    """A difference and a ratio of risks would give back a risk that was withheld."""
    if not (fields.keys() >= {"all_patients", "mortality"} and fields["all_patients"]):
        return fields
    if all(arm["risk"] is not None for arm in fields["mortality"].values()):
        return fields
    return fields | {"all_patients": _withheld(fields["all_patients"], "mortality")}


def _with_rounded_counts(fields: Fields) -> Fields:
    fields = _each_value(fields, _COUNTS, int, _rounded)
    if isinstance(fields.get("patients"), float):  # a stratum's expected number
        fields["patients"] = _rounded(fields["patients"])
    fields = _each_value(fields, _SENTENCES, str, lambda text: shareable_text(text, True))
    # An exact ratio would give back both of its counts.
    if "risk" in fields and "deaths" in fields:
        fields["risk"] = _share(fields["deaths"], fields["patients"])
    for row in fields.get("rows", ()):
        if "share" in row:
            row["count"] = row["count"] and _rounded(row["count"])
            row["share"] = _share(row["count"], fields["patients"])
    if size := fields.get("cluster_period_size"):
        fields["cluster_period_size"] = {"mean": round(size["mean"]), "cv": round(size["cv"], 1)}
    return fields


def _with_rounded_risk(fields: Fields) -> Fields:
    """The mean of a binary outcome is a count of events, over a count of survivors."""
    if "outcome_mean" in fields:
        key, survivors = "outcome_mean", fields["patients"] - fields["deaths"]
    else:
        key, survivors = "mean", fields.get("survivors")
    if not (isinstance(survivors, int) and survivors) or fields.get(key) is None:
        return fields
    survivors -= fields.get("lacking_outcome", 0)
    risk = _share(_rounded(round(fields[key] * survivors)), _rounded(survivors))
    few_others = _rounded(round((1 - fields[key]) * survivors)) == ROUNDING
    return _withheld(fields, "sd") | {key: None if few_others else risk}


def _rounded(count: float) -> float:
    return max(round(count / ROUNDING), 1) * ROUNDING if count > 0 else count


def _share(count: float | None, total: float) -> float | None:
    return None if count is None or count == ROUNDING or not total else count / total


def _rough_count(match: re.Match[str]) -> str:
    count = _rounded(int(match[1].replace(",", "")))
    number = "1 to 7" if count == ROUNDING else f"about {count:,}"
    return f"{number} {match[2]}s" if count else match[0]


def _withheld(fields: Fields, *keys: str) -> Fields:
    return {key: None if key in keys else value for key, value in fields.items()}


def _each_value(
    fields: Fields, keys: tuple[str, ...], kind: Any, change: Callable[[Any], Any]
) -> Fields:
    """Change every value of one kind that stands under any of the keys."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: changed(each) for key, each in value.items()}
        if isinstance(value, list):
            return [changed(each) for each in value]
        return change(value) if isinstance(value, kind) else value

    return {key: changed(value) if key in keys else value for key, value in fields.items()}
