"""A simulated trial of PEPTIC's size, drawn from the paper's Model 1. No patient is real.

The always-survivors' variances, the effect and the protected share are the paper's estimates for
PEPTIC. Its never-survivor share of 17.6% is not kept: under monotonicity mortality is
pi_00 + pi_10 / 2, so a mortality of 17.8% with pi_10 = 6.3% needs pi_00 near 14.6%.
"""

import csv
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.data.cohort import Cohort, Covariate, in_canonical_order

SEED = 2016
PATIENTS = 26_673
CLUSTERS = 50
SIZE_VARIATION = 0.76
MORTALITY = 0.178
PROTECTED_SHARE = 0.063
LDIFF = 0.068
PROTECTED_SHORTFALL = 0.75  # log days below the treated always-survivors

VARIANCES = {
    "var_error_11": 0.952,
    "var_cluster_11": 0.113,
    "var_cluster_period_11": 0.009,
    # The paper does not print the rest.
    "var_error_10": 0.8,
    "var_cluster_10": 0.1,
    "var_cluster_period_10": 0.01,
    "var_cluster_z": 0.12,
    "var_cluster_w": 0.12,
}

# Slopes for a decade of age, male sex, ten points of APACHE II and the second period.
_CENTRE = np.array([59.0, 0.64, 19.0, 0.0])
_STEP = np.array([10.0, 1.0, 10.0, 1.0])
_SLOPES_Z = np.array([-0.17, 0.03, -1.15, 0.02])
_SLOPES_W = np.array([-0.06, 0.0, -0.35, 0.0])
_SLOPES_11 = np.array([0.04, 0.03, 0.27, -0.01])
_SLOPES_11_TREATED = np.array([0.005, -0.01, -0.03, 0.0])
_SLOPES_10 = np.array([0.02, 0.03, 0.15, -0.01])
_MEDIAN_STAY = 12.0

_CLUSTER_LABELS = tuple(f"ICU-{number:02d}" for number in range(1, CLUSTERS + 1))
_HEADER = (
    "record_id", "episode", "ventilated", "icu", "period", "arm",
    "age", "sex", "apache2", "status", "los",
)  # fmt: skip
_SPELLINGS = {
    "PPI": ("ppi", "PPI ", "Proton pump inhibitor"),
    "H2RB": ("h2rb", " H2RB", "H2 blocker"),
    "Alive": ("alive", "ALIVE", "Discharged"),
    "Expired": ("expired", "Died", "Dead"),
    "Male": ("male", "M"),
    "Female": ("female", "F"),
}
# Rows beyond the cohort: how many, the field that sets them apart, and how it is written.
_UNUSABLE = (
    (612, "episode", ("2", "2", "2", "3")),
    (431, "ventilated", ("No", "no")),
    (58, "status", ("", "Unknown")),
    (23, "age", ("", "NA")),
    (11, "sex", ("", "U")),
    (187, "apache2", ("", "NA", "-1")),
    (74, "los", ("", "NA")),
    (9, "los", ("0",)),
)
_REPEATED_ROWS = 140


def simulate_peptic_like(seed: int = SEED) -> tuple[Cohort, dict[str, float]]:
    """The cohort that cleaning the export gives, and the true value of each quantity.

    The effects and the strata's shares are those of these patients, as the model's are.
    """
    rng = np.random.default_rng(seed)
    cluster, period, treated = _allocate(rng)
    x = _baseline(cluster, rng)
    terms = (np.column_stack([x, period]) - _CENTRE) / _STEP
    noise = _Noise(cluster, period, rng)

    always, protected = _strata(
        terms @ _SLOPES_Z + noise.of_cluster("z"),
        terms @ _SLOPES_W + noise.of_cluster("w"),
        treated,
        rng,
    )
    survived = always | (protected & treated)

    under_control = np.log(_MEDIAN_STAY) + terms @ _SLOPES_11
    effect = _with_mean(terms @ _SLOPES_11_TREATED, always, LDIFF)
    protected_level = (under_control + effect)[always].mean() - PROTECTED_SHORTFALL
    log_stay = np.where(
        always,
        under_control + effect * treated + noise.of_outcome("11"),
        _with_mean(terms @ _SLOPES_10, protected, protected_level) + noise.of_outcome("10"),
    )
    cohort = Cohort(
        cluster=cluster,
        period=period,
        treated=treated,
        survived=survived,
        outcome=np.where(survived, np.maximum(np.exp(log_stay).round(2), 0.01), np.nan),
        x=x,
        covariates=(Covariate("age"), Covariate("sex", ("Female", "Male")), Covariate("apache2")),
        cluster_labels=_CLUSTER_LABELS,
        period_labels=("1", "2"),
    )
    truth = {
        "ldiff": effect[always].mean(),
        "rom": np.exp(under_control + effect)[always].mean() / np.exp(under_control)[always].mean(),
        "pi_00": (~always & ~protected).mean(),
        "pi_10": protected.mean(),
        "pi_11": always.mean(),
        **VARIANCES,
        **_correlations(),
    }
    return in_canonical_order(cohort), {name: float(value) for name, value in truth.items()}


def write_peptic_like(export: Path | str, truth: Path | str, seed: int = SEED) -> None:
    """Write the trial as a registry would export it, and its truth as JSON."""
    cohort, values = simulate_peptic_like(seed)
    with Path(export).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, _HEADER, lineterminator="\n")
        writer.writeheader()
        writer.writerows(_untidy_rows(cohort, np.random.default_rng([seed, 1])))
    Path(truth).write_text(json.dumps(values, indent=1) + "\n", encoding="utf-8")


@dataclass(frozen=True)
class _Noise:
    """Random effects and errors, by patient.

    Each set of effects is scaled to have exactly its variance. Fifty free draws would often miss it
    by a fifth, and the trial would then resemble PEPTIC less.
    """

    cluster: Ints
    period: Ints
    rng: np.random.Generator

    def of_cluster(self, regression: str) -> Floats:
        return self._effects(CLUSTERS, f"var_cluster_{regression}")[self.cluster]

    def of_outcome(self, stratum: str) -> Floats:
        cells = self._effects(2 * CLUSTERS, f"var_cluster_period_{stratum}")
        errors = self._effects(PATIENTS, f"var_error_{stratum}")
        return self.of_cluster(stratum) + cells[2 * self.cluster + self.period] + errors

    def _effects(self, count: int, variance: str) -> Floats:
        draws = self.rng.standard_normal(count)
        return (draws - draws.mean()) / draws.std(ddof=1) * np.sqrt(VARIANCES[variance])


def _allocate(rng: np.random.Generator) -> tuple[Ints, Ints, Bools]:
    """Each patient's cluster, period and arm. The last unit recruits in the first period only."""
    cell_cluster, cell_period = np.divmod(np.arange(2 * CLUSTERS - 1), 2)
    log_size = rng.standard_normal(CLUSTERS)[cell_cluster] + rng.normal(0, 0.15, cell_cluster.size)
    candidates = np.exp(np.linspace(0.1, 2, 2000)[:, None] * log_size)
    variation = candidates.std(axis=1, ddof=1) / candidates.mean(axis=1)
    weights = candidates[np.abs(variation - SIZE_VARIATION).argmin()]
    ends = np.round(np.cumsum(weights) / weights.sum() * PATIENTS).astype(np.int64)
    cell = np.repeat(np.arange(ends.size), np.diff(ends, prepend=0))
    active_period = rng.permutation(CLUSTERS) % 2
    cluster, period = cell_cluster[cell], cell_period[cell]
    return cluster, period, period == active_period[cluster]


def _baseline(cluster: Ints, rng: np.random.Generator) -> Floats:
    """Age, male sex and APACHE II. The score rises with age, and case mix differs by unit."""
    age = 18 + 77 * rng.beta(2.5, 2.2, PATIENTS) + rng.normal(0, 2, CLUSTERS)[cluster]
    age = np.clip(age.round(), 18, 90)
    male = rng.random(PATIENTS) < _CENTRE[1]
    expected = 19 + 0.12 * (age - 59) + rng.normal(0, 1.5, CLUSTERS)[cluster]
    apache = np.clip(rng.gamma(6.0, expected / 6.0).round(), 0, 71)
    return np.column_stack([age, male, apache])


def _strata(z: Floats, w: Floats, treated: Bools, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """Always-survivors and protected patients, with intercepts that give the target shares."""
    odds = np.exp(np.column_stack([np.zeros(PATIENTS), w, z]))
    luck = rng.random((PATIENTS, 1))
    for _ in range(50):
        limits = np.cumsum(odds, axis=1) / odds.sum(axis=1, keepdims=True)
        stratum = (luck > limits[:, :2]).sum(axis=1)
        never = MORTALITY - ((stratum == 1) & ~treated).mean()
        targets = np.array([never, PROTECTED_SHARE, 1 - never - PROTECTED_SHARE])
        odds *= targets / (np.bincount(stratum) / PATIENTS)
    return stratum == 2, stratum == 1


def _with_mean(values: Floats, among: Bools, mean: float) -> Floats:
    return values - values[among].mean() + mean


def _correlations() -> dict[str, float]:
    correlations = {}
    for stratum in ("11", "10"):
        error, cluster, cell = (
            VARIANCES[f"var_{level}_{stratum}"] for level in ("error", "cluster", "cluster_period")
        )
        correlations[f"bpc_{stratum}"] = cluster / (cluster + cell + error)
        correlations[f"wpc_{stratum}"] = (cluster + cell) / (cluster + cell + error)
    for predictor in ("z", "w"):
        variance = VARIANCES[f"var_cluster_{predictor}"]
        correlations[f"icc_{predictor}"] = variance / (variance + np.pi**2 / 3)
    return correlations


def _untidy_rows(cohort: Cohort, rng: np.random.Generator) -> list[dict[str, str]]:
    """The cohort's rows, shuffled among rows that cleaning must remove."""
    identifiers = iter(rng.permutation(np.arange(100_000, 200_000)))
    rows = [_row(cohort, patient, f"R{next(identifiers)}", rng) for patient in range(PATIENTS)]
    survivors = np.flatnonzero(cohort.survived)
    for count, field, spellings in _UNUSABLE:
        among_survivors = field in ("episode", "los")
        for patient in rng.choice(survivors if among_survivors else PATIENTS, count, replace=False):
            readmitted = field == "episode"
            identifier = rows[patient]["record_id"] if readmitted else f"R{next(identifiers)}"
            row = _row(cohort, patient, identifier, rng)
            row["los"] = f"{_MEDIAN_STAY * rng.lognormal():.2f}"
            rows.append({**row, field: spellings[rng.integers(len(spellings))]})
    rows += [rows[patient] for patient in rng.choice(PATIENTS, _REPEATED_ROWS, replace=False)]
    return [rows[place] for place in rng.permutation(len(rows))]


def _row(cohort: Cohort, patient: int, identifier: str, rng: np.random.Generator) -> dict[str, str]:
    def spelt(word: str) -> str:
        others = _SPELLINGS[word]
        return word if rng.random() < 0.9 else others[rng.integers(len(others))]

    age, male, apache = cohort.x[patient]
    survived = cohort.survived[patient]
    # A registry records the time to death in the same field; the analysis must ignore it.
    stay = cohort.outcome[patient] if survived else 6 * rng.lognormal()
    return {
        "record_id": identifier,
        "episode": "1",
        "ventilated": "Yes",
        "icu": cohort.cluster_labels[cohort.cluster[patient]],
        "period": cohort.period_labels[cohort.period[patient]],
        "arm": spelt("PPI" if cohort.treated[patient] else "H2RB"),
        "age": "> 89" if age > 89 else f"{age:.0f}",
        "sex": spelt("Male" if male else "Female"),
        "apache2": f"{apache:.0f}",
        "status": spelt("Alive" if survived else "Expired"),
        "los": f"{stay:.2f}",
    }
