"""The collapsed move, where it matters: with few members and a wide prior."""

import numpy as np
import pytest
from sampler.invariance import LARGEST_Z, experiment, loose_experiment
from scipy import signal, stats

from crxo_sace.estimators.bayes.rescue import collapsed, sweep


@pytest.mark.parametrize(("name", "arm"), [("10", True), ("01", False)])
def test_the_weight_is_the_members_marginal_density_over_the_surrogates(name, arm):
    sizes = set()
    for draw in experiment("harmed").draws[:20]:
        layout, state, design = draw.layout, draw.state, draw.layout.design
        block = layout.blocks[name]
        rows = layout.roster.design_row[state.discordant]
        rows = rows[design.survived[rows] & (design.treated[rows] == arm)]
        sizes.add(rows.size)
        expected = 0.0
        if rows.size:
            cluster, cell = (state.variances[level.index] for level in block.effects.values())
            loadings = np.hstack(
                [
                    np.sqrt(0.8) * design.baseline_matrix[rows],
                    np.sqrt(cluster)
                    * np.eye(design.clusters)[design.cell_cluster[design.cell[rows]]],
                    np.sqrt(cell) * np.eye(design.cells)[design.cell[rows]],
                    np.exp(state.position[block.log_error] / 2) * np.eye(rows.size),
                ]
            )
            residual, wide = design.y[rows] - 0.4, np.sqrt(collapsed._wide_variance(block))
            expected = stats.multivariate_normal.logpdf(residual, cov=loadings @ loadings.T)
            expected -= stats.norm.logpdf(residual, scale=wide).sum()
        assert collapsed._log_weight(layout, state, block) == pytest.approx(expected)
    assert len(sizes) > 3


def largest_z():
    scores = loose_experiment().z_scores(lambda *chain: collapsed.collapsed_move(*chain[:3], 60))
    assert {"discordant survivors", "coef_10[0]", "coef_w[0]"} <= set(scores)
    return max(abs(z) for z in scores.values())


def test_it_leaves_the_joint_distribution_alone():
    assert largest_z() < LARGEST_Z


def test_accepting_every_proposal_would_be_noticed(monkeypatch):
    monkeypatch.setattr(collapsed, "_log_weight", lambda *_: 0.0)
    assert largest_z() > LARGEST_Z


@pytest.mark.parametrize(
    ("correlation", "steps"), [(0.0, 15), (0.35**2, 20), (0.35, 40), (0.9, 60)]
)
def test_burn_in_gives_it_the_steps_that_the_slowest_coefficient_needs(correlation, steps):
    noise = np.random.default_rng(1).standard_normal((40_000, 2))
    noise[:, 1] = signal.lfilter([1], [1, -correlation], noise[:, 1])
    # The correlation's standard error is 0.005, which is about half a step.
    assert sweep._steps_needed(noise, 40) == pytest.approx(steps, abs=2)
