import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crxo_sace.config.fitting import Model
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.sampler.chain import Sampler
from crxo_sace.simulate.trials import paper_scenario, simulate_trial
from crxo_sace.stats.design import build_design
from crxo_sace.study import fitting, shards
from crxo_sace.study.cell import STREAMS, ChainLength, StudyCell
from crxo_sace.study.shards import Shard, cut_into_shards, folder_name

CELL = StudyCell(
    scenario_name="small",
    scenario=paper_scenario(clusters=8, sizes={"mean": 60}),
    model=Model(),
    chain=ChainLength(burn_in=100, ess=40, most_draws=1000),
    seed=1,
    estimators=("bayes", "survivor_lmm", "weighting"),
    bootstrap=40,
)


def test_a_trial_is_fitted_by_every_method_and_reproducibly():
    estimates = fitting.fit_trial(CELL, 1)
    assert [(each.method, each.quantity) for each in estimates] == [
        *(("sace", quantity) for quantity in ("ldiff", "rom", "pi_00", "pi_10", "pi_11")),
        *(("survivor_lmm", quantity) for quantity in ("ldiff", "rom")),
        *(("weighting", quantity) for quantity in ("ldiff", "rom", "pi_00", "pi_10", "pi_11")),
    ]
    assert all(each.lower < each.estimate < each.upper for each in estimates)
    assert estimates[0].ess >= 40
    assert estimates[0].estimate == pytest.approx(-1.18, abs=0.7)
    assert fitting.fit_trial(CELL, 2)[0].estimate != estimates[0].estimate
    assert repr(fitting.fit_trial(CELL, 1)) == repr(estimates)


def test_a_chain_that_stops_below_its_effective_size_is_marked():
    chain = ChainLength(burn_in=20, most_draws=20)
    cell = CELL.model_copy(update={"chain": chain, "estimators": ("bayes",)})
    assert {(each.short, each.draws) for each in fitting.fit_trial(cell, 1)} == {(True, 20)}


def test_a_broken_chain_is_recorded_and_the_other_methods_go_on(monkeypatch):
    def break_down(*_):
        raise ChainError("The chain broke.")

    monkeypatch.setattr(Sampler, "sample", break_down)
    failures = [each.failure for each in fitting.fit_trial(CELL, 1)]
    assert failures == ["The chain broke."] * 5 + [""] * 7


def test_a_trial_that_the_analysis_would_refuse_is_a_failure():
    cell = CELL.model_copy(update={"scenario": CELL.scenario.changed(z={"intercept": -40})})
    estimates = fitting.fit_trial(cell, 1)
    assert len(estimates) == 12
    assert all("no survivors" in each.failure for each in estimates)


def test_the_start_is_the_true_variances_on_the_designs_scale():
    scenario = paper_scenario(scale="identity", always_noise={"error_variance": 400})
    design = build_design(simulate_trial(scenario, np.random.default_rng(1)).cohort)
    start = fitting.true_variances(scenario, design)
    assert start.error * design.y_spread**2 == pytest.approx(400)
    assert start.cluster / start.error == pytest.approx(0.03 / 0.965)
    assert start.strata_cluster_period > 0


def test_seeds_differ_by_scenario_trial_and_stream_but_not_by_model():
    def states(**changes):
        cell = CELL.model_copy(update=changes)
        return {cell.seed_of(n, stream).generate_state(1)[0] for n in (1, 2) for stream in STREAMS}

    assert len(states() | states(scenario_name="other") | states(seed=2)) == 18
    assert states(model=Model(variant="4")) == states()


def test_a_changed_cell_or_sampler_gets_a_new_folder(monkeypatch):
    changes = [{}, {"seed": 2}, {"chain": ChainLength()}, {"scenario": paper_scenario()}]
    names = {folder_name(CELL.model_copy(update=change)) for change in changes}
    monkeypatch.setattr(shards, "source_hash", lambda *_: "edited")
    assert len(names | {folder_name(CELL)}) == 5


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(1, 40), st.integers(1, 12)), min_size=1, max_size=4))
def test_no_change_of_replicates_or_sharding_refits_or_skips_a_trial(tmp_path_factory, runs):
    folder, fitted = tmp_path_factory.mktemp("cell"), []
    for replicates, trials_per_job in runs:
        planned = cut_into_shards(replicates, trials_per_job, folder)
        covered = [trial for shard in planned for trial in shard.replicates]
        assert covered[:replicates] == list(range(1, replicates + 1))
        for shard in planned:
            if not (folder / shard.file_name).exists():
                assert len(shard.replicates) <= trials_per_job
                fitted += shard.replicates
                (folder / shard.file_name).touch()
    assert fitted == list(range(1, max(replicates for replicates, _ in runs) + 1))


def test_a_gap_between_finished_shards_is_filled_and_stray_files_are_passed_over(tmp_path):
    for name in ("6-10.csv", ".crxo-partial-7-1-5.csv", "my-notes.csv"):
        (tmp_path / name).touch()
    assert cut_into_shards(12, 8, tmp_path) == [Shard(1, 5), Shard(6, 10), Shard(11, 12)]
