"""How often each error model misleads, and how often the checks say so.

Fits the normal and the mixture model to many trials whose truth is known: real patients under
dummy crossovers, and simulated trials. Each trial is seeded by its setting and number and gives
one row of the results file, so a run can be stopped and resumed. docs/checks.md has the method.
"""

import argparse
import csv
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from crxo_sace.audit.source import source_hash
from crxo_sace.config.fitting import Mcmc, Model
from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.chains import Chains
from crxo_sace.estimators.bayes.fits import Fit, predictive_replicates
from crxo_sace.estimators.bayes.fitted import summarise_fit
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design
from crxo_sace.stats.seeds import stream

CHECKOUT = Path(__file__).resolve().parents[1]
ERRORS = ("normal", "mixture")
CHECKS = ("convergence", "survival", "outcome_shape")
MEASURES = ("mean", "lower", "upper", "pi_10", *CHECKS, "broke")
FIELDS = (
    *("setting", "trial", "truth"),
    *(f"{errors}_{measure}" for errors in ERRORS for measure in MEASURES),
    *("run", "source"),
)

Row = dict[str, str]
Draw = Callable[[Path, np.random.Generator], tuple[Cohort, float]]


@cache
def real_cohort(config_path: Path) -> Cohort:
    config = load_config(config_path)
    return analysable_cohort(clean_file(config), config)[0]


def rerandomised(
    name: str, data: Path, rng: np.random.Generator, whole_days: bool = False, clusters: int = 0
) -> tuple[Cohort, float]:
    """Real patients, with a coin for each cluster's sequence; optionally in random clusters."""
    cohort = real_cohort(data / f"{name}.yaml")
    if whole_days:
        cohort = replace(cohort, outcome=np.ceil(cohort.outcome))
    if clusters:
        cohort = replace(
            cohort,
            cluster=rng.integers(clusters, size=cohort.cluster.size),
            cluster_labels=tuple(map(str, range(clusters))),
        )
    active_period = rng.integers(2, size=len(cohort.cluster_labels))
    return replace(cohort, treated=cohort.period == active_period[cohort.cluster]), 0.0


def simulated(_: Path, rng: np.random.Generator, **changes: object) -> tuple[Cohort, float]:
    trial = simulate_trial(paper_scenario(2, **changes), rng)
    return trial.cohort, trial.truth["ldiff"]


REAL: dict[str, Draw] = {
    "ist": partial(rerandomised, "ist_placebo"),
    "eicu": partial(rerandomised, "eicu_placebo"),
    "eicu_whole_days": partial(rerandomised, "eicu_placebo", whole_days=True, clusters=20),
}
SIMULATED: dict[str, Draw] = {
    "paper": simulated,
    "skewed": partial(simulated, always_noise={"skewness": 1.0}),
    "no_protected": partial(simulated, w={"intercept": -30}),
}
SETTINGS = REAL | SIMULATED


@dataclass(frozen=True)
class Run:
    """Everything but the code that decides a trial's row."""

    mcmc: Mcmc
    errors: tuple[str, ...]

    @property
    def key(self) -> str:
        mcmc = self.mcmc
        lengths = f"{mcmc.chains}x{mcmc.iterations}-{mcmc.burn_in}"
        return f"{'+'.join(self.errors)} {lengths} seed {mcmc.seed}"


def run_trial(run: Run, data: Path, job: tuple[str, int]) -> dict[str, object]:
    setting, trial = job
    rng = np.random.default_rng(stream(run.mcmc.seed, f"{setting}/{trial}"))
    cohort, truth = SETTINGS[setting](data, rng)
    row: dict[str, object] = {"setting": setting, "trial": trial, "truth": truth}
    with threadpool_limits(limits=1):
        design, chains = build_design(cohort), Chains(cohort)
        for errors in run.errors:
            model, replicates = Model(errors=errors), predictive_replicates(run.mcmc)
            fit = Fit(f"{setting}_{trial}_{errors}", "", model, run.mcmc, replicates)
            try:
                fitted = summarise_fit(fit, chains.of(fit), design)
            except ChainError as error:
                row[f"{errors}_broke"] = str(error)
                continue
            found = {
                "mean": fitted.effect.mean,
                "lower": fitted.effect.lower,
                "upper": fitted.effect.upper,
                "pi_10": fitted.posterior["pi_10"].mean,
                **{name: check.status for name, check in fitted.checks.by_name.items()},
            }
            row |= {f"{errors}_{name}": value for name, value in found.items()}
    return row


def read_rows(path: Path) -> list[Row]:
    """The finished rows. A line that a kill cut short is removed, so its trial runs again."""
    text = path.read_bytes() if path.exists() else b""
    finished = text[: text.rfind(b"\n") + 1]
    if finished != text:
        os.truncate(path, len(finished))
    return list(csv.DictReader(finished.decode().splitlines()))


def misses(row: Row, errors: str) -> bool:
    """Whether the interval leaves out the truth. A fit that broke counts against its model."""
    if row[f"{errors}_broke"]:
        return True
    lower, upper = (float(row[f"{errors}_{limit}"]) for limit in ("lower", "upper"))
    return not lower <= float(row["truth"]) <= upper


def table(rows: list[Row], run: Run, settings: list[str]) -> Iterator[str]:
    """Markdown. A miss is *unflagged* if both `survival` and `outcome_shape` passed."""
    checks = [f"`{check}` warns / fails" for check in CHECKS]
    head = ["Setting", "Errors", "Trials", "Broke", "Misses", "Unflagged misses", "Bias (MC error)"]
    head += ["Mean width", "Mean `pi_10`", *checks]
    yield f"| {' | '.join(head)} |"
    yield "|" + " --- |" * len(head)
    for setting in settings:
        own = [row for row in rows if row["setting"] == setting]
        for errors in run.errors if own else ():
            cells = [setting, errors, *_counts(own, errors)]
            yield f"| {' | '.join(map(str, cells))} |"


def _counts(rows: list[Row], errors: str) -> list[object]:
    fitted = [row for row in rows if not row[f"{errors}_broke"]]

    def numbers(name: str) -> np.ndarray:
        return np.array([float(row[name]) for row in fitted] or [np.nan])

    missed = [row for row in rows if misses(row, errors)]
    unflagged = [row for row in missed if {row[f"{errors}_{c}"] for c in CHECKS[1:]} == {"pass"}]
    error = numbers(f"{errors}_mean") - numbers("truth")
    statuses = [[row[f"{errors}_{check}"] for row in fitted] for check in CHECKS]
    return [
        *(len(rows), len(rows) - len(fitted), len(missed), len(unflagged)),
        f"{error.mean():+.3f} ({error.std() / np.sqrt(max(error.size - 1, 1)):.3f})",
        f"{np.mean(numbers(f'{errors}_upper') - numbers(f'{errors}_lower')):.3f}",
        f"{numbers(f'{errors}_pi_10').mean():.3f}",
        *(f"{each.count('warn')} / {each.count('fail')}" for each in statuses),
    ]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=CHECKOUT.parent / "shared" / "data", help="the real files")
    add("--out", type=Path, default=CHECKOUT / "reports" / "robustness" / "trials.csv")
    add("--settings", nargs="+", choices=list(SETTINGS), default=list(SETTINGS))
    add("--errors", nargs="+", choices=ERRORS, default=ERRORS)
    add("--trials", type=int, default=100, help="for each setting")
    add("--chains", type=int, default=2)
    add("--iterations", type=int, default=2500)
    add("--burn-in", type=int, default=500)
    add("--seed", type=int, default=1)
    add("--jobs", type=int, default=os.cpu_count())
    add("--keep-stale", action="store_true", help="reuse rows that an earlier source computed")
    return parser.parse_args()


def source_key() -> str:
    modules = ("estimators.bayes.chains", "estimators.bayes.fitted", "simulate.trials")
    hashes = "".join(source_hash(f"crxo_sace.{module}") for module in modules)
    return hashlib.sha256(hashes.encode() + Path(__file__).read_bytes()).hexdigest()[:12]


def main() -> None:
    options = parse_arguments()
    mcmc = Mcmc(
        **{key: getattr(options, key) for key in ("chains", "iterations", "burn_in", "seed")}
    )
    run = Run(mcmc, tuple(errors for errors in ERRORS if errors in options.errors))
    settings, source = options.settings, source_key()
    if not options.data.is_dir() and (real := [each for each in settings if each in REAL]):
        print(f"Skipping {', '.join(real)}: no folder {options.data} (--data).", file=sys.stderr)
        settings = [each for each in settings if each not in REAL]

    def finished() -> dict[tuple[str, int], Row]:
        return {
            (row["setting"], int(row["trial"])): row
            for row in read_rows(options.out)
            if row["run"] == run.key and (options.keep_stale or row["source"] == source)
        }

    # Trial by trial across the settings, so that a run cut short has covered them all.
    wanted = [(setting, trial + 1) for trial in range(options.trials) for setting in settings]
    done = finished()
    jobs = [job for job in wanted if job not in done]
    options.out.parent.mkdir(parents=True, exist_ok=True)
    with options.out.open("a", newline="") as file, ProcessPoolExecutor(options.jobs) as pool:
        writer = csv.DictWriter(file, FIELDS, lineterminator="\n")
        if not file.tell():
            writer.writeheader()
            file.flush()
        for count, row in enumerate(pool.map(partial(run_trial, run, options.data), jobs), 1):
            writer.writerow(row | {"run": run.key, "source": source})
            file.flush()
            print(f"{count} of {len(jobs)}: {row['setting']} {row['trial']}", file=sys.stderr)
    done = finished()
    print(f"{run.key}\n")
    print("\n".join(table([done[job] for job in wanted], run, settings)))


if __name__ == "__main__":
    main()
