"""The interaction test's level, and coverage with missing outcomes, in trials of real patients.

Each trial adds a line to the output, so a run can be stopped and resumed. docs/analysis-plan.md
has the method and the figures.
"""

import argparse
import json
import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from crxo_sace.arrays import Floats
from crxo_sace.config.load import parse_config
from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators import weighting
from crxo_sace.pipeline.stages import Stages
from crxo_sace.pipeline.subgroups import analyse_subgroup
from crxo_sace.simulate.planted import Planting, Population, read_support
from crxo_sace.stats.seeds import stream

SEED = 20_250_114
AGE, SEX, SEVERITY = range(3)
CONFIG = parse_config(
    {
        "data": "unused",
        "estimators": ["weighting"],
        "columns": {
            "cluster": "cluster",
            "treatment": {"column": "arm", "active": 1, "control": 0},
            "survival": {"column": "alive", "alive": 1, "dead": 0},
            "outcome": {"column": "stay"},
        },
    }
)


@cache
def population(support: Path, **planting: int) -> Population:
    return Population(read_support(support), Planting(effect="ratio", **planting))


def interaction(support: Path, rng: np.random.Generator, noise: float, extra: float) -> dict:
    """Whether the test rejects. `noise` is each sex's own SD between cluster-periods."""
    cohort = population(support, patients=2000, clusters=8).draw(rng)
    male, age = cohort.x[:, SEX].astype(int), cohort.x[:, AGE]
    shift = rng.normal(0, noise, (8, 2, 2))[cohort.cluster, cohort.period, male]
    levels = {"sex": male, "age": np.digitize(age, [50, 65, 75]), "unit": cohort.cluster // 4}
    cohort = replace(
        cohort,
        outcome=cohort.outcome * np.exp(shift + extra * male * cohort.treated),
        subgroups={name: tuple(map(str, np.unique(each))) for name, each in levels.items()},
        level=np.column_stack(list(levels.values())),
    )
    names = ["sex"] if noise or extra else levels
    found = {name: analyse_subgroup(CONFIG, Stages(cohort), name).interaction_p for name in names}
    return {name: None if math.isnan(p) else p < 0.05 for name, p in found.items()}


def severity(support: Path, cohort: Cohort) -> Floats:
    everyone = population(support).pilot.x[:, SEVERITY]
    return (cohort.x[:, SEVERITY] - everyone.mean()) / everyone.std()


@cache
def always_survivors_severity(support: Path) -> float:
    """They are the control arm's survivors."""
    cohort = population(support, patients=2_000_000).draw(np.random.default_rng(0))
    return float(severity(support, cohort)[cohort.survived & ~cohort.treated].mean())


def missing(support: Path, rng: np.random.Generator, slope: float) -> dict:
    """Whether each interval covers. The effect changes by `slope` for each SD of severity."""
    source = population(support, patients=2000, clusters=20)
    cohort = source.draw(rng)
    score = severity(support, cohort)
    outcome = cohort.outcome * np.exp(slope * score * cohort.treated)
    kept = replace(cohort, outcome=np.where(rng.random(score.size) < expit(score), np.nan, outcome))
    truth = source.truth["ldiff"] + slope * always_survivors_severity(support)
    found = {"share missing": kept.lacking.sum() / kept.survived.sum()}
    for name, analysed in (("keep", kept), ("complete_case", kept.take(~kept.lacking))):
        results = weighting.estimate(analysed, CONFIG.weighting)
        effect = results.ldiff
        found[f"{name} covers"] = effect.lower < truth < effect.upper
        found[f"{name} error"] = effect.estimate - truth
        found[f"{name} fails a check"] = any(c.status == "fail" for c in results.checks.values())
    return found


SETTINGS = {
    "equal effects": (interaction, 0.0, 0.0),
    "missing, effect varies": (missing, -0.3),
    "equal effects, noisy levels": (interaction, 0.15, 0.0),
    "unequal effects": (interaction, 0.0, 0.25),
    "missing, effect constant": (missing, 0.0),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("support", type=Path, help="support2.csv, from hbiostat.org/data")
    parser.add_argument("out", type=Path, help="a file of JSON lines")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    arguments = parser.parse_args()
    arguments.out.touch()
    rows = list(map(json.loads, arguments.out.read_text().splitlines()))
    done = {(row["setting"], row["trial"]) for row in rows}
    for trial in range(arguments.trials):
        for setting in arguments.settings:
            run, *values = SETTINGS[setting]
            if (setting, trial) not in done:
                rng = np.random.default_rng(stream(SEED, f"{setting}/{trial}"))
                found = run(arguments.support, rng, *values)
                rows.append({"setting": setting, "trial": trial, "found": found})
                with arguments.out.open("a") as file:
                    print(json.dumps(rows[-1]), file=file)

    gathered = defaultdict(list)
    for row in rows:
        for name, value in row["found"].items():
            gathered[row["setting"], name].append(value)
    for (setting, name), values in gathered.items():
        known = np.array([value for value in values if value is not None], dtype=float)
        error = known.std() / math.sqrt(known.size)
        print(f"{setting}: {name}: {known.mean():.3f} ± {error:.3f} ({known.size}/{len(values)})")


if __name__ == "__main__":
    with threadpool_limits(limits=1):
        main()
