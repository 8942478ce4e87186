"""From the fits of planted.py to docs/planted_results.csv and the table of docs/choosing.md.

Prints each target that weighting misses, and every fit that failed.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planted import Row, draw, parse_arguments, population, read_rows
from planted_settings import ANALYSES, SETTINGS
from scipy.stats import binom

from crxo_sace.config.schema import Settings
from crxo_sace.contrasts import CONTRASTS, main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.pipeline.answer import choose_answer
from crxo_sace.results.bayes import BayesResults
from crxo_sace.results.summary import Summary
from crxo_sace.results.trial import ArmCounts, CohortCounts
from crxo_sace.results.weighting import Weighting
from crxo_sace.simulate.planted import Planting
from crxo_sace.simulate.trials import columns_of
from crxo_sace.simulate.truth import true_values
from crxo_sace.study.characteristics import Characteristics, characterise
from crxo_sace.study.fits import TrialEstimate, write_rows

COLUMNS = {
    "weighting": "Weighting",
    "gap_range": "Gap range",
    "harm_range": "Harm range",
    "paper": "Paper's model",
    "mixture": "Mixture",
    "shared": "Shared model",
    "survivor_lmm": "Survivors",
    "bounds": "Bounds",
    "answer": "`answer`",
}
MEASURES = ("truth", "bias", "bias_mcse", "rmse", "coverage_percent", "coverage_mcse", "width")

# A method, a contrast, and its estimate and limits.
Found = tuple[str, str, tuple[float, float, float]]


@dataclass(frozen=True)
class Line:
    """One method's results for one contrast of one setting."""

    setting: str
    method: str
    quantity: str
    result: Characteristics
    failed_a_check: int

    @property
    def failed(self) -> int:
        return round(self.result.replicates * self.result.failed_percent / 100)

    @property
    def fitted(self) -> int:
        return self.result.replicates - self.failed

    @property
    def prototype_width(self) -> float:
        widths = SETTINGS[self.setting].widths if self.method == "weighting" else {}
        return widths.get(self.quantity, math.nan)

    @property
    def missed_targets(self) -> list[str]:
        """Those set for weighting where its assumptions hold. Monte Carlo errors count twice."""
        if self.method != "weighting" or not SETTINGS[self.setting].suits_weighting:
            return []
        result = self.result
        reach = 2 * math.sqrt(95 * 5 / max(self.fitted, 1))
        standard_error = result.bias_mcse * math.sqrt(self.fitted)
        met = {
            "coverage under 92%": result.coverage_percent >= 92,
            "coverage low": result.coverage_percent >= 95 - reach,
            "coverage high": result.coverage_percent <= 95 + reach,
            "bias": abs(result.bias) <= max(2 * result.bias_mcse, standard_error / 10),
            "width": not result.width > 1.1 * self.prototype_width,
        }
        return [name for name in met if not met[name]]

    def record(self) -> dict[str, Any]:
        return {
            "setting": self.setting,
            "method": self.method,
            "quantity": self.quantity,
            "trials": self.result.replicates,
            "failed": self.failed,
            "failed_a_check": self.failed_a_check,
            **{name: round(getattr(self.result, name), 4) for name in MEASURES},
            "prototype_width": self.prototype_width,
            "missed_targets": "; ".join(self.missed_targets),
        }


def intervals(name: str, results: Any, main: str) -> Iterator[Found]:
    if name == "bounds":
        bounds = results.contrasts[main]
        yield name, main, (math.nan, bounds.interval_lower, bounds.interval_upper)
        return
    if isinstance(results, BayesResults):
        found = {key: each.interval for key, each in results.posterior.items()}
    else:
        found = results.contrasts
    yield from ((name, key, (x.estimate, x.lower, x.upper)) for key, x in found.items())
    if isinstance(results, Weighting):
        yield "gap_range", main, (math.nan, results.gap.lower, results.gap.upper)
        lower, upper = min(x.lower for x in results.harm), max(x.upper for x in results.harm)
        yield "harm_range", main, (math.nan, lower, upper)


def fails_a_check(results: Any) -> bool:
    """Convergence is left aside: a chain this short seldom passes, where a default run's would."""
    if isinstance(results, BayesResults):
        checks = [each for name, each in results.checks.by_name.items() if name != "convergence"]
    elif isinstance(results, Weighting):
        checks = [*results.checks.values(), results.monotonicity]
    else:
        checks = []
    return any(each.status == "fail" for each in checks)


def answer(cohort: Cohort, bayes: BayesResults | None, weighting: Weighting | None) -> Any:
    """What a default analysis leads with, if its chains converge."""
    checks = None
    if bayes:
        passed = bayes.checks.convergence.model_copy(update={"status": "pass"})
        checks = bayes.checks.model_copy(update={"convergence": passed})
    arms = {
        name: ArmCounts(
            patients=int(arm.sum()), deaths=int((arm & ~cohort.survived).sum()), outcome_mean=None
        )
        for name, arm in cohort.arms.items()
    }
    summary = Summary.model_construct(
        cohort=CohortCounts.model_construct(arms=arms),
        settings=Settings(columns=columns_of(cohort)),
        effect=main_contrast(cohort.scale).key,
        posterior=bayes.posterior if bayes else None,
        checks=checks,
        weighting=weighting,
    )
    return choose_answer(summary)


def lines_of(setting: str, fits: dict[str, dict[int, Row]], support: Path) -> Iterator[Line]:
    """`fits` is by analysis and trial. The answer fails a check where the model does not lead."""
    described, cohort = SETTINGS[setting].trial, draw(support, setting, 0)
    is_planted = isinstance(described, Planting)
    truth = population(support, described).truth if is_planted else true_values(described)
    main = main_contrast(cohort.scale).key
    results = {
        name: {
            trial: ESTIMATORS[ANALYSES[name].estimator].Results.model_validate(row["results"])
            for trial, row in rows.items()
            if "results" in row
        }
        for name, rows in fits.items()
    }
    found, trials, flagged = defaultdict(list), Counter[str](), Counter[str]()
    for name, own in results.items():
        trials[name], flagged[name] = len(fits[name]), sum(map(fails_a_check, own.values()))
        for method, quantity, limits in (x for y in own.values() for x in intervals(name, y, main)):
            found[method, quantity].append(limits)
    trials["gap_range"] = trials["harm_range"] = trials["weighting"]

    default = "shared" if cohort.scale == "binary" else "paper"
    # Where the model refuses the design, its few trials stand for all.
    refused = fits[default] and not results[default]
    for trial in fits["weighting"].keys() & fits["weighting" if refused else default].keys():
        led = answer(cohort, results[default].get(trial), results["weighting"].get(trial))
        trials["answer"] += 1
        flagged["answer"] += not led.is_primary
        if led.estimator:
            found["answer", main].append((led.estimate, led.lower, led.upper))

    keys = [each.key for each in CONTRASTS[cohort.scale] if each.key in truth]
    for method, count in trials.items():
        for quantity in keys if count else ():
            own = [TrialEstimate("", 0, method, quantity, *x) for x in found[method, quantity]]
            if own or quantity == main:
                own += [TrialEstimate("", 0, method, quantity, failure="none")] * (count - len(own))
                result = characterise(own, truth[quantity])
                yield Line(setting, method, quantity, result, flagged[method])


def table(lines: list[Line]) -> Iterator[str]:
    """Coverage of the main contrast, and of any other that has a prototype's width."""
    head = ["Trial", "Contrast", *COLUMNS.values()]
    yield f"| {' | '.join(head)} |"
    yield "| --- | --- |" + " ---: |" * len(COLUMNS)
    by_key = {(line.setting, line.method, line.quantity): line for line in lines}
    groups = {True: "Weighting's assumptions hold", False: "They do not"}
    for suits, heading in groups.items():
        yield f"| *{heading}* |" + " |" * (len(head) - 1)
        for name, setting in SETTINGS.items():
            own = [line.quantity for line in lines if line.setting == name]
            if setting.suits_weighting != suits or not own:
                continue
            for quantity in dict.fromkeys([own[0], *setting.widths]):
                cells = (_coverage(by_key.get((name, method, quantity))) for method in COLUMNS)
                yield f"| {setting.label} | `{quantity}` | {' | '.join(cells)} |"


def _coverage(line: Line | None) -> str:
    if line and not line.fitted:
        return "n/a"
    if not line or line.fitted < 2:
        return ""
    coverage = line.result.coverage_percent
    too_low = binom.cdf(round(coverage * line.fitted / 100), line.fitted, 0.95) < 0.01
    return f"**{coverage:.0f}**" if too_low else f"{coverage:.0f}"


def main() -> None:
    options = parse_arguments()
    fits = {name: read_rows(options.out / f"{name}.jsonl") for name in ANALYSES}
    lines = []
    for setting in options.settings:
        own = {
            name: {trial: row for (place, trial), row in rows.items() if place == setting}
            if setting in ANALYSES[name].settings
            else {}
            for name, rows in fits.items()
        }
        lines += lines_of(setting, own, options.support)

    records = [line.record() for line in lines]
    write_rows(options.docs / "planted_results.csv", records, records[0])
    page = options.docs / "choosing.md"
    old = re.compile(r"^\| Trial \| Contrast .*?\n(?!\|)", re.MULTILINE | re.DOTALL)
    text = old.sub("\n".join(table(lines)) + "\n", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")

    for name, rows in fits.items():
        print(f"{name}: {len(rows):,} fits, {sum(x['seconds'] for x in rows.values()):,.0f} CPU s")
        failures = Counter(row["failure"] for row in rows.values() if "failure" in row)
        for reason, count in failures.most_common():
            print(f"  {count} failed: {reason}")
    for record in records:
        if record["missed_targets"]:
            print("Missed:", ", ".join(f"{key} {value}" for key, value in record.items()))


if __name__ == "__main__":
    main()
