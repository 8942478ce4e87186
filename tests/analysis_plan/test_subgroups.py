import numpy as np
import pytest
from analysis_plan.plans import SHORT, analyse, covers, report_of, shown, summary_of
from scipy import stats
from weighting.trials import COLUMNS, EFFECT, draw, frame_of

from crxo_sace.config.load import parse_config
from crxo_sace.data.clean import clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.cohort import load_cohort, save_cohort
from crxo_sace.data.selection import select_cohort
from crxo_sace.errors import EstimatorError, InputError
from crxo_sace.stats.interaction import equal_effects

EXTRA = 0.5


@pytest.fixture
def frame():
    """Treatment adds EXTRA more to men's log stay. Nine patients have no recorded sex."""
    frame = frame_of(draw())
    frame["sex"] = np.random.default_rng(0).choice(["F", "M"], len(frame))
    frame["stay"] *= np.exp(EXTRA * frame["arm"] * (frame["sex"] == "M"))
    frame.loc[:8, "sex"] = None
    return frame


def jackknife_of_means(samples):
    changes = [
        [np.delete(each, n).mean() - each.mean() for n in range(each.size)] for each in samples
    ]
    return np.array([each.mean() for each in samples]), changes


def test_levels_in_every_cluster_give_hotelling_s_test():
    samples = np.random.default_rng(1).normal(size=(3, 8))
    means, changes = jackknife_of_means(samples)
    test = equal_effects(means, np.array(changes), np.ones((3, 8), bool))
    differences = np.diff(samples, axis=0)
    mean = differences.mean(axis=1)
    t_squared = 8 * mean @ np.linalg.solve(np.cov(differences), mean)
    assert test.p == pytest.approx(stats.f.sf(t_squared * 6 / (7 * 2), 2, 6))


def test_levels_that_share_no_cluster_give_welch_s_test():
    rng = np.random.default_rng(2)
    samples = [rng.normal(size=4), rng.normal(1, 3, size=7)]
    means, own = jackknife_of_means(samples)
    present = np.array([np.arange(11) < 4, np.arange(11) >= 4])
    changes = np.zeros(present.shape)
    changes[present] = np.concatenate(own)
    welch = stats.ttest_ind(*samples, equal_var=False)
    assert equal_effects(means, changes, present).p == pytest.approx(welch.pvalue)


def test_unequal_clusters_cost_degrees_of_freedom():
    means, changes = jackknife_of_means(np.random.default_rng(1).normal(size=(2, 8)))
    sizes = np.tile([1, 3], (2, 4))
    assert equal_effects(means, np.array(changes), sizes).df == pytest.approx((1, 7 / 1.25))


def test_more_levels_than_clusters_have_no_test():
    means, changes = jackknife_of_means(np.random.default_rng(3).normal(size=(5, 4)))
    with pytest.raises(EstimatorError, match="too few clusters to compare 5 levels"):
        equal_effects(means, np.array(changes), np.ones((5, 4), bool))


def test_a_level_s_estimate_is_that_of_its_patients_alone(frame):
    summary = summary_of(frame, subgroups=["sex"])
    found = summary["subgroups"]["sex"]
    alone = summary_of(frame, keep={"sex": ["M"]})["weighting"]["ldiff"]
    men = found["levels"]["M"]["weighting"]
    assert men == pytest.approx({key: alone[key] for key in men})
    assert covers(men, EFFECT + EXTRA)
    assert covers(found["levels"]["F"]["weighting"], EFFECT)
    assert found["interaction_p"] < 0.01
    assert found["interaction"]["df"] == pytest.approx([1, 7], abs=0.2)
    assert found["patients"] == frame["sex"].value_counts().to_dict()
    assert found["patients_left_out"] == 9
    assert summary["weighting"] == summary_of(frame)["weighting"]


def test_a_small_level_says_why_and_passes_the_gate(frame):
    frame.loc[20:25, "sex"] = "other"
    summary = summary_of(frame, subgroups=["sex"], confidential=True)
    found = summary["subgroups"]["sex"]
    assert set(found["levels"]["other"]["weighting"].values()) == {None}
    assert "fewer than five survivors" in found["left_out"]["other"]["weighting"]
    assert (found["patients"]["other"], found["patients_left_out"]) == (5, 10)
    assert "the 2 levels" in found["interaction"]["message"]
    tables, pictures, _ = report_of(summary)
    assert shown(tables["subgroups"])[2][:3] == ["other", "1–7", "–"]
    assert "other" not in pictures["subgroup_1"].alt


def test_a_failed_check_of_the_whole_trial_travels_with_each_level(frame):
    summary = summary_of(frame, subgroups=["sex"])
    summary["weighting"]["monotonicity"]["status"] = "fail"
    tables, pictures, _ = report_of(summary)
    assert tables["subgroups"].notes == ["Weighting (fails a check in the whole trial)."]
    assert "fails a check" in pictures["subgroup_1"].alt


def test_a_subgroup_of_clusters_needs_two_of_each_sequence_in_a_level(frame):
    frame["half"], frame["most"] = frame["unit"] < 4, frame["unit"].isin([0, 1, 2, 4, 6])
    found = summary_of(frame, subgroups=["half", "most"])["subgroups"]
    assert 2.9 <= found["half"]["interaction"]["df"][1] <= 6
    reasons = " ".join(each["weighting"] for each in found["most"]["left_out"].values())
    assert "fewer than 4 clusters" in reasons
    assert "at least two clusters" in reasons
    assert found["most"]["interaction_p"] is None


def test_a_level_leaves_out_only_the_covariates_that_it_must(frame):
    frame = frame.dropna(subset="sex")
    rare = (frame["x"] > 1) & ((frame["sex"] == "F") | (frame["arm"] == 1))
    frame = frame.assign(ward=np.where(rare, "b", "a"))
    found = summary_of(frame, {"covariates": ["x", "sex", "ward"]}, subgroups=["sex"])["subgroups"]
    assert found["sex"]["left_out"] == {}
    assert list(found["sex"]["notes"]) == ["M"]
    assert "for 'ward=b', whose" in found["sex"]["notes"]["M"]


def test_the_bayesian_model_fits_each_level_and_keeps_its_own_numbers(frame):
    frame.loc[20:25, "sex"] = "other"
    keys = {"estimators": ["bayes"], "model": {"protected": "shared"}, "mcmc": SHORT}
    summary = analyse(frame, subgroups=["sex"], **keys).summary
    found = summary["subgroups"]["sex"]
    assert covers(found["levels"]["F"]["bayes"], EFFECT)
    assert covers(found["levels"]["M"]["bayes"], EFFECT + EXTRA)
    assert list(found["left_out"]) == ["other"]
    assert "needs `weighting`" in found["interaction"]["message"]
    assert summary["posterior"] == summary_of(frame, **keys)["posterior"]


def test_the_levels_survive_the_workflow_s_files(frame, tmp_path):
    frame["band"] = (frame["x"] > 0) * 1
    columns = COLUMNS | {"covariates": ["band"]}
    config = parse_config({"data": "x", "columns": columns, "subgroups": ["sex", "BAND"]})
    cleaned = clean_frame(frame, config)
    save_cleaned(cleaned, tmp_path / "cleaned.csv")
    stored, _ = select_cohort(load_cleaned(tmp_path / "cleaned.csv", config))
    save_cohort(stored, tmp_path / "cohort.npz")
    stored = load_cohort(tmp_path / "cohort.npz")
    assert stored.subgroups == {"sex": ("F", "M"), "BAND": ("0", "1")}
    assert (stored.level == select_cohort(cleaned)[0].level).all()


@pytest.mark.parametrize(
    ("subgroups", "message"),
    [
        (["x"], "a subgroup needs 1 to 20"),
        (["alive"], "name a baseline characteristic"),
        (["sex", "Sex"], "repeated"),
        (["gender"], r"no column 'gender' \(subgroups\)"),
    ],
)
def test_a_column_that_is_no_subgroup_is_refused(frame, subgroups, message):
    with pytest.raises(InputError, match=message):
        analyse(frame, subgroups=subgroups)
