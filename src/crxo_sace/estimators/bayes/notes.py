"""Cautions about quantities that this trial's data cannot really estimate."""

import math
from collections.abc import Mapping

import numpy as np

from crxo_sace.results.bayes import Marginal
from crxo_sace.stats.design import Design

_FEWEST_MEMBERS = 30


def quantity_notes(posterior: Mapping[str, Marginal], design: Design) -> dict[str, str]:
    """At most one sentence for each quantity."""
    notes = _notes_on_means(posterior)
    for stratum, name, arm, cells in (
        ("10", "protected", "active", design.cell_treated),
        ("01", "harmed", "control", ~design.cell_treated),
    ):
        if f"var_error_{stratum}" not in posterior:
            continue
        once_a_cluster = np.bincount(design.cell_cluster[cells]).max() == 1
        has_both = {f"var_cluster_{stratum}", f"var_cluster_period_{stratum}"} <= posterior.keys()
        if once_a_cluster and has_both:
            split = (f"var_cluster_{stratum}", f"var_cluster_period_{stratum}", f"bpc_{stratum}")
            notes |= dict.fromkeys(
                split,
                f"No cluster has two periods on the {arm} arm, so the data identify only the sum "
                f"of the {name} stratum's cluster and cluster-period variances. The prior "
                "divides it.",
            )
        observable = posterior[f"pi_{stratum}"].mean * cells[design.cell].sum()
        if observable < _FEWEST_MEMBERS:
            notes |= dict.fromkeys(
                _quantities_of(stratum, posterior),
                f"The {name} stratum is nearly empty, so its outcome regression mostly repeats "
                "the prior.",
            )
    discordant = sum(posterior[name].mean for name in ("pi_10", "pi_01") if name in posterior)
    if discordant * design.patients < _FEWEST_MEMBERS:
        notes |= dict.fromkeys(
            _quantities_of("w", posterior),
            "Hardly any patient's survival depends on the arm, so the regression for who they "
            "are mostly repeats the prior.",
        )
    return {name: note for name, note in notes.items() if name in posterior}


def _notes_on_means(posterior: Mapping[str, Marginal]) -> dict[str, str]:
    notes = {
        name: "It is withheld, because a few wild draws would set its mean."
        for name, marginal in posterior.items()
        if math.isnan(marginal.mean)
    }
    if notes or "rom_residual" not in posterior:
        return notes
    paper, own = posterior["rom"], posterior["rom_residual"]
    if not (paper.lower <= own.mean <= paper.upper and own.lower <= paper.mean <= own.upper):
        notes["rom"] = (
            "This ratio assumes one law of errors for both arms, and the ratio from each arm's own "
            "residuals is materially different. Treatment may change the outcome's shape: prefer "
            "that ratio, or the weighting estimate."
        )
    return notes


def _quantities_of(regression: str, posterior: Mapping[str, Marginal]) -> list[str]:
    own = (name for name in posterior if name.split("[")[0].endswith(f"_{regression}"))
    return [name for name in own if not name.startswith("pi_")]
