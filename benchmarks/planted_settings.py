"""The trials and the analyses of the benchmark of planted effects, fixed before it was run."""

from dataclasses import dataclass, field
from typing import Any

from crxo_sace.simulate.planted import Planting
from crxo_sace.simulate.scenario import Scenario, paper_scenario

SEED = 2025


@dataclass(frozen=True)
class Setting:
    """`widths` are those of a prototype of the weighting estimator, by contrast."""

    label: str
    trial: Planting | Scenario
    widths: dict[str, float] = field(default_factory=dict)

    @property
    def suits_weighting(self) -> bool:
        """Whether monotonicity and principal ignorability hold."""
        trial = self.trial
        return isinstance(trial, Planting) and not (trial.harmed or trial.stay_weight)


_PARALLEL: dict[str, Any] = {"design": "parallel", "periods": 1}
_WEDGE: dict[str, Any] = {"design": "stepped_wedge", "periods": 5}

SETTINGS = {
    "none": Setting("No effect", Planting()),
    "ratio": Setting("Ratio", Planting(effect="ratio")),
    "tail": Setting("Tail", Planting(effect="tail"), {"ldiff": 0.127, "rom": 0.145}),
    "late": Setting("Late", Planting(effect="late")),
    "binary": Setting("Binary, ratio", Planting(effect="ratio", outcome="binary"), {"diff": 0.076}),
    "zeros": Setting(
        "Many zeros, tail", Planting(effect="tail", outcome="zero_heavy"), {"diff": 2.99}
    ),
    "ceiling": Setting(
        "Ceiling, ratio", Planting(effect="ratio", outcome="ceiling"), {"diff": 0.046}
    ),
    "tail_8x2": Setting("Tail, 8 × 2", Planting(effect="tail", clusters=8), {"ldiff": 0.172}),
    "unprotected_8x2": Setting(
        "No effect, nobody protected, 8 × 2", Planting(clusters=8, protected=0)
    ),
    "tail_5x12": Setting(
        "Tail, 5 × 12", Planting(effect="tail", clusters=5, periods=12), {"ldiff": 0.203}
    ),
    "tail_4x4": Setting(
        "Tail, 4 × 4", Planting(effect="tail", clusters=4, periods=4), {"ldiff": 0.264}
    ),
    "binary_4x2": Setting(
        "Binary, tail, 4 × 2", Planting(effect="tail", outcome="binary", clusters=4)
    ),
    "parallel": Setting(
        "Tail, parallel, 20", Planting(effect="tail", **_PARALLEL), {"ldiff": 0.305}
    ),
    "parallel_8": Setting(
        "Many zeros, ratio, parallel, 8",
        Planting(effect="ratio", outcome="zero_heavy", clusters=8, **_PARALLEL),
    ),
    "parallel_4": Setting("Late, parallel, 4", Planting(effect="late", clusters=4, **_PARALLEL)),
    "wedge": Setting(
        "Tail, stepped wedge, 20 × 5", Planting(effect="tail", **_WEDGE), {"ldiff": 0.287}
    ),
    "wedge_8": Setting(
        "Ceiling, late, stepped wedge, 8 × 5",
        Planting(effect="late", outcome="ceiling", clusters=8, **_WEDGE),
    ),
    "wedge_4": Setting(
        "Ratio, stepped wedge, 4 × 5", Planting(effect="ratio", clusters=4, **_WEDGE)
    ),
    "censored": Setting("Tail, a tenth censored", Planting(effect="tail", censored=0.1)),
    "gap": Setting("Ratio, the protected stay longer", Planting(effect="ratio", stay_weight=0.7)),
    "harm": Setting("Tail, 6% harmed", Planting(effect="tail", protected=0, harmed=0.06)),
    "hidden_harm": Setting(
        "Tail, 6% protected and 3% harmed", Planting(effect="tail", harmed=0.03)
    ),
    **{f"paper_{n}": Setting(f"The paper's scenario {n}", paper_scenario(n)) for n in (1, 2, 3)},
}


@dataclass(frozen=True)
class Analysis:
    """An estimator, with keys of a configuration, on the first `trials` trials of some settings."""

    label: str
    estimator: str
    trials: int
    keys: dict[str, Any] = field(default_factory=dict)
    settings: tuple[str, ...] = tuple(SETTINGS)
    own_start: bool = False  # else a setting's trials share their chains' starting variances


_SHORT = {"mcmc": {"chains": 1, "iterations": 690, "burn_in": 190}}
_LONG = {"mcmc": {"chains": 1, "iterations": 2000, "burn_in": 1000}}
_SHARED = {"mcmc": {"chains": 1, "iterations": 345, "burn_in": 45}}
_SAMPLES = {"bootstrap": {"replicates": 100}}
_SHAPES = ("tail", "late")
# A binary outcome always takes the shared model.
_CONTINUOUS = tuple(name for name in SETTINGS if not name.startswith("binary"))

ANALYSES = {
    "weighting": Analysis("Weighting", "weighting", 500),
    "paper": Analysis("The paper's model", "bayes", 50, _SHORT, _CONTINUOUS),
    "mixture": Analysis("Mixture", "bayes", 50, _SHORT | {"model": {"errors": "mixture"}}, _SHAPES),
    # A burn-in under 200 skips the sampler's search for other modes. This shows what that changes.
    "paper_long": Analysis("The paper's model, long", "bayes", 15, _LONG, _SHAPES, own_start=True),
    "shared": Analysis("Shared model", "bayes", 200, _SHARED | {"model": {"protected": "shared"}}),
    "shared_no_gap": Analysis(
        "Shared model, no gap",
        "bayes",
        200,
        _SHARED | {"model": {"protected": "shared", "gap_sd": 0}},
        ("tail_4x4",),
    ),
    "survivor_lmm": Analysis("Survivors", "survivor_lmm", 50, _SAMPLES),
    "bounds": Analysis("Bounds", "bounds", 100, _SAMPLES),
}
