"""What an entry of `analyses` inherits, and the mistakes that it can hold."""

import pandas as pd
import pytest

import crxo_sace
from crxo_sace.config.load import load_config, parse_config
from crxo_sace.errors import InputError
from crxo_sace.steps.settings import whole_settings
from crxo_sace.workflow.request import read_request

MAIN = """\
data: trial.csv
columns:
  cluster: icu
  treatment: {column: arm, active: a, control: b}
  survival: {column: alive, alive: 1, dead: 0}
  outcome: {column: home, type: binary, event: 1, no_event: 0}
  covariates: [age, grade]
  categorical: [grade]
  splines: {age: {df: 3}}
keep: {age: {at_least: 18}}
estimators: [weighting]
mcmc: {chains: 2, seed: 5}
analyses:
"""


@pytest.fixture
def plan(tmp_path):
    def written(entries, main=MAIN):
        (tmp_path / "plan.yaml").write_text(f"{main}  {entries}\n")
        return tmp_path / "plan.yaml"

    return written


def test_an_entry_replaces_whole_keys_and_single_roles(plan):
    entry = "{columns: {outcome: {column: stay}}, mcmc: {chains: 3}, keep: , estimators: [bayes]}"
    main = load_config(plan(f"stay: {entry}"))
    stay = main.analyses["stay"]
    assert (stay.columns.outcome.type, stay.columns.covariates) == ("continuous", ("age", "grade"))
    assert (stay.mcmc.chains, stay.keep, stay.data) == (3, {}, main.data)
    assert stay.mcmc.seed != main.mcmc.seed
    # The main analysis's binary outcome and estimators chose these for it alone.
    assert (main.model.protected, main.primary) == ("shared", "weighting")
    assert (stay.model.protected, stay.primary) == ("separate", "bayes")
    assert parse_config(whole_settings(main), main.data.parent) == main


def test_a_covariate_s_form_goes_with_it(plan):
    columns = load_config(plan("less: {columns: {covariates: [age]}}")).analyses["less"].columns
    assert (columns.categorical, list(columns.splines)) == ((), ["age"])


def test_an_entry_s_file_is_found_from_the_configuration_that_names_it(plan, tmp_path):
    path = plan("other: {data: later.csv}")
    for changes in ({}, {"title": "changed"}):
        other = read_request([path], changes).analyses["other"]
        assert other.folders.inputs == {"input/later.csv": tmp_path / "later.csv"}


@pytest.mark.parametrize(
    ("entries", "named"),
    [
        ("../up: {}", "becomes a folder's"),
        ("a b: {}", "becomes a folder's"),
        ("'{x}': {}", "becomes a folder's"),
        ("home: {}\n  Home: {}", "differ only in capitals"),
        ("a:", "analyses.a: the value is empty"),
        ("a: {colums: {}}", "line 14: unknown key 'analyses.a.colums'.*'analyses.a.columns'"),
        ("a: {covariates: []}", "Did you mean 'analyses.a.columns.covariates'"),
        ("a: {mcmc: {chains: many}}", "line 14: analyses.a.mcmc.chains: 'many' should be"),
        ("a: {analyses: {b: {}}}", "analyses"),
        ("a: {confidential: true}", "analyses.a.confidential is for the whole plan"),
        ("a: {recode: {alive: {Died, Dead: 0}}}", "analyses.a.recode.alive: 'Died' has no"),
    ],
)
def test_a_mistake_names_its_entry(plan, entries, named):
    with pytest.raises(InputError, match=named):
        load_config(plan(entries))


def test_an_inherited_mistake_is_told_once(plan):
    with pytest.raises(InputError) as refusal:
        load_config(plan("a: {}\n  b: {}", MAIN.replace("chains: 2", "chains: two")))
    assert len(refusal.value.problems) == 1


def test_fit_says_that_it_runs_one_analysis():
    with pytest.raises(InputError, match="fit runs one analysis"):
        crxo_sace.fit(pd.DataFrame(), {}, analyses={"a": {}})
