"""Draws docs/images/prior_predictive.png: what each preset believes before it sees any data."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit

from crxo_sace.config.fitting import Model
from crxo_sace.estimators.bayes.model.regressions import list_regressions
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design

OUT = Path(__file__).resolve().parents[1] / "docs/images/prior_predictive.png"
DRAWS = 20_000
# A label, a preset, the number of covariates and a colour.
CASES = (
    ("paper, 3 covariates", "paper", 3, "#D55E00"),
    ("weak, 3 covariates", "weak", 3, "#0072B2"),
    ("weak, 30 covariates", "weak", 30, "#56B4E9"),
)
CHANCES = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
RATIOS = (0.01, 0.1, 0.5, 2, 10, 100)
PANELS = (
    ("Chance of surviving under control,\nif not protected", CHANCES),
    ("Chance that treatment saves one\nwho would die under control", CHANCES),
    ("Typical outcome if protected,\nas a multiple of all survivors'", RATIOS),
)


def patients_from_the_prior(preset: str, covariates: int) -> list[np.ndarray]:
    """The quantities of PANELS. Each draw has new coefficients, and a patient of a trial."""
    rng = np.random.default_rng(1)
    scenario = paper_scenario(covariates=[{"name": f"x{k}"} for k in range(covariates)])
    design = build_design(simulate_trial(scenario, rng).cohort)
    terms = design.baseline_matrix[rng.integers(design.patients, size=DRAWS)]
    predictors = {
        each.name: each.coefficient_prior.intercept_mean
        + rng.normal(0, np.sqrt(terms**2 @ each.term_variances))
        for each in list_regressions(design, Model(priors={"preset": preset}))
        if not each.has_treatment
    }
    return [expit(predictors["z"]), expit(predictors["w"]), np.exp(predictors["10"])]


def main() -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for place, (label, preset, covariates, colour) in enumerate(CASES):
        drawn = patients_from_the_prior(preset, covariates)
        for axes, (title, edges), values in zip(panels, PANELS, drawn, strict=True):
            shares = np.bincount(np.digitize(values, edges), minlength=len(edges) + 1) / DRAWS
            middles = np.arange(shares.size) + 0.27 * (place - 1)
            axes.bar(middles, shares, 0.27, color=colour, label=label)
            axes.set_xticks(np.arange(len(edges)) + 0.5, [f"{edge:g}" for edge in edges])
            axes.tick_params(labelsize=8)
            axes.set_xlabel(title)
            axes.spines[["top", "right"]].set_visible(False)
            print(label, "|", title.replace("\n", " "), np.quantile(values, [0.025, 0.5, 0.975]))
    panels[0].set_ylabel("Prior probability")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(OUT, dpi=100)


if __name__ == "__main__":
    main()
