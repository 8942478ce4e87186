"""Simulating one trial of a cell and analysing it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from crxo_sace.contrasts import main_contrast
from crxo_sace.data.adequacy import trial_problems
from crxo_sace.data.cohort import Cohort
from crxo_sace.errors import ChainError, EstimatorError
from crxo_sace.estimators.bayes.records import StartingVariances
from crxo_sace.estimators.bayes.sampler.chain import Sampler
from crxo_sace.simulate.scenario import Scenario
from crxo_sace.simulate.trials import simulate_trial
from crxo_sace.stats.design import Design, build_design
from crxo_sace.stats.identification import outcome_regression_problems
from crxo_sace.stats.intervals import hpd_interval
from crxo_sace.study.cell import Cell
from crxo_sace.study.fits import SACE, SHARES, SURVIVOR_LMM, Estimate
from crxo_sace.study.stopping import draw_enough

# A variance that is truly zero is no place to start a chain.
_SMALLEST_START = 1e-3

Method = Callable[[Cell, Cohort, list[Estimate]], list[Estimate]]


def fit_trial(cell: Cell, replicate: int) -> list[Estimate]:
    """Every method's estimates. One that fails gives the same rows, with the reason."""
    rng = np.random.default_rng(cell.seed_of(replicate, "trial"))
    cohort = simulate_trial(cell.scenario, rng).cohort
    effects = ("ldiff", "rom") if cohort.scale == "log" else ("diff",)
    methods: list[tuple[str, Method, tuple[str, ...]]] = [(SACE, _fit_sace, effects + SHARES)]
    if cell.bootstrap:
        methods.append((SURVIVOR_LMM, _fit_survivor_lmm, effects))

    # A trial that `crxo-sace run` would refuse is a failure here too.
    refusal = " ".join(trial_problems(cohort) or outcome_regression_problems(cohort))
    estimates = []
    for name, fit, quantities in methods:
        blanks = [Estimate(cell.name, replicate, name, quantity) for quantity in quantities]
        estimates += _failed(blanks, refusal) if refusal else fit(cell, cohort, blanks)
    return estimates


def true_variances(scenario: Scenario, design: Design) -> StartingVariances:
    """The generator's variances, on the design's scale."""
    noise = scenario.always_noise
    outcome = np.array([noise.error_variance, *noise.variances]) / design.y_spread**2
    variances = np.append(outcome, scenario.strata_noise.variances)
    return StartingVariances(*variances.clip(_SMALLEST_START).tolist())


def _failed(blanks: list[Estimate], reason: str) -> list[Estimate]:
    return [replace(blank, failure=reason) for blank in blanks]


def _fit_sace(cell: Cell, cohort: Cohort, blanks: list[Estimate]) -> list[Estimate]:
    design = build_design(cohort)
    start = true_variances(cell.scenario, design)
    try:
        sampler = Sampler(design, cell.model, start, cell.seed_of(blanks[0].replicate, "chain"))
        sampler.burn_in(cell.chain.burn_in)
        draws, ess = draw_enough(
            lambda count: sampler.sample(count).draws, main_contrast(design.scale).key, cell.chain
        )
    except ChainError as error:
        return _failed(blanks, str(error))

    # Under `harmed_share: 1` the model holds that nobody is protected.
    draws.setdefault("pi_10", np.zeros_like(draws["pi_11"]))
    estimates = []
    for blank in blanks:
        values = draws[blank.quantity]
        if not np.isfinite(values).all():
            return _failed(blanks, f"Some draws of {blank.quantity} are not finite.")
        lower, upper = hpd_interval(values)
        found = replace(blank, estimate=float(values.mean()), lower=lower, upper=upper)
        estimates.append(replace(found, draws=values.size, ess=ess, short=ess < cell.chain.ess))
    return estimates


def _fit_survivor_lmm(cell: Cell, cohort: Cohort, blanks: list[Estimate]) -> list[Estimate]:
    # Here, so that a study without the comparator does not import SciPy's optimisers.
    from crxo_sace.estimators import survivor_lmm

    seed = int(cell.seed_of(blanks[0].replicate, "bootstrap").generate_state(1, np.uint64)[0])
    try:
        comparator = survivor_lmm.estimate(
            cohort, survivor_lmm.Settings(cell.bootstrap, seed, False)
        )
    except EstimatorError as error:
        return _failed(blanks, str(error))
    lost = comparator.bootstrap.failed
    estimates = []
    for blank in blanks:
        contrast = comparator.contrasts[blank.quantity]
        if not np.isfinite([*dict(contrast).values()]).all():
            return _failed(blanks, "The survivors give no REML estimate or no interval.")
        found = replace(blank, **dict(contrast))
        estimates.append(replace(found, draws=cell.bootstrap - lost, short=lost > 0))
    return estimates
