import numpy as np
import pytest
from data.exports import changed, patients, refusal, selected

from crxo_sace.config.load import load_config
from crxo_sace.data.clean import clean_file
from crxo_sace.errors import InputError
from crxo_sace.pipeline.cohort import analysable_cohort
from crxo_sace.stats.identification import outcome_regression_problems

TRIAL = patients()
ROW = np.arange(192)
ACTIVE, ALIVE = TRIAL.arm == "PPI", TRIAL.status == "Alive"
NOISE = np.random.default_rng(2).normal(size=192)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (TRIAL[ROW // 24 % 2 == 0], "confounded with period (column 'period'):"),
        (changed(ROW // 24 % 2 == 1, "status", "Dead"), "(column 'period') among survivors"),
        (TRIAL[:72], "too few clusters (column 'site'): 3,"),
        (changed(ROW >= 72, "status", "Dead"), "3 with survivors"),
        (TRIAL.assign(site=ROW), "not an identifier"),
        (TRIAL[ACTIVE], "control arm has no patients"),
        (changed(ACTIVE, "status", "Dead"), "active arm has no survivors"),
        (changed(~ACTIVE, "los", None), "control arm has no survivors"),
        (changed([3, 7], "period", 3), "period '3' (column 'period') has no survivors"),
        (TRIAL.assign(age=0.1), "'age' is constant."),
        (TRIAL.assign(sex="Male"), "'sex' is constant."),
        (TRIAL.assign(sex=TRIAL.age * 12 + 6), "'sex' is collinear with 'age'"),
        (TRIAL.assign(sex=(TRIAL.age / 7).round(5)), "'sex' is collinear with 'age'"),
        (TRIAL.assign(age=TRIAL.period), "'age' is collinear with 'period=2'"),
        (TRIAL.assign(age=ACTIVE * 1), "'age' is constant among the active arm's survivors"),
        (changed([3, 12], "sex", "Other"), "no survivor of the control arm has 'sex' = 'Other'"),
        (changed([3, 12], "sex", "Absent"), "no survivor of the control arm has 'sex' = 'Absent'"),
        (TRIAL.assign(sex=TRIAL.age.where(~ACTIVE, NOISE)), "'age' among the control arm's"),
        (TRIAL.assign(age=TRIAL.period.where(ALIVE, NOISE)), "among survivors, 'period=2' is"),
        (changed(ALIVE, "los", 4), "every survivor has the same outcome"),
        (TRIAL.assign(age=np.log(TRIAL.los.fillna(1))), "follows exactly from 'age'"),
        (TRIAL[~(ACTIVE & ALIVE) | np.isin(ROW, [12, 24])], "2 survivors, too few"),
    ],
)
def test_each_fault_is_named(frame, words):
    assert words in str(refusal(frame))


def test_faults_are_reported_together():
    assert len(refusal(TRIAL[:72].assign(age=1, sex="Male")).problems) == 3


def test_a_covariate_cannot_take_a_coefficients_name():
    frame = TRIAL.rename(columns={"age": "treatment"})
    assert "would be called 'treatment'" in str(refusal(frame, {"covariates": ["treatment"]}))


@pytest.mark.parametrize(
    "frame",
    [
        TRIAL.assign(age=TRIAL.age * 1e-12),
        TRIAL.assign(age=TRIAL.age + 1e9),
        TRIAL.assign(sex=TRIAL.age + NOISE),
        TRIAL.assign(age=ROW // 24),
        TRIAL.assign(period=ROW // 6 % 4),
        TRIAL[12:],
    ],
)
def test_awkward_but_identified_trials_pass(frame):
    assert outcome_regression_problems(selected(frame)[0]) == []


def test_the_stroke_trials_unconscious_patients(shared):
    config = load_config(shared / "data/ist_crossover.yaml").model_copy(update={"recode": {}})
    with pytest.raises(InputError, match=r"control arm has 'RCONSC' = 'U'.*`recode`"):
        analysable_cohort(clean_file(config), config)
