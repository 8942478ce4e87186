import json

import jsonschema
import pytest
import yaml

from crxo_sace.config import reference
from crxo_sace.config.load import load_config, parse_config, read_yaml
from crxo_sace.errors import InputError

LEAST = """\
data: trial.csv
columns:
  cluster: icu
  period: period
  treatment: {column: arm, active: PPI, control: H2RB}
  survival: {column: status, alive: Alive, dead: Expired}
  outcome: {column: los}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "trial.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "trial.yaml")

    return load


def test_no_break_spaces_of_pasted_text(load):
    assert load(LEAST.replace("  ", "\xa0 ").replace("cluster: ", "cluster:\xa0")) == load(LEAST)


def test_defaults_and_the_data_path(load, tmp_path):
    config = load(LEAST)
    assert config.data == tmp_path.resolve() / "trial.csv"
    assert (config.columns.covariates, config.sensitivity) == ((), ("errors",))
    assert (config.mcmc.iterations, config.mcmc.burn_in) == (10_000, 2_500)


@pytest.mark.parametrize(
    "code",
    ["yes", "No", "on", "off", "01", "010", "1.10", "1e3", "1:30", "2020-01-01", "NA", "None"],
)
def test_codes_keep_their_text(code, load):
    rules = f"recode: {{x: {{{code}: {code}, -1: null}}}}\nkeep:\n  x: {code}\n"
    config = load(LEAST.replace("PPI", code) + rules)
    assert config.columns.treatment.active == code
    assert config.recode == {"x": {code: code, "-1": None}}
    assert config.keep == {"x": (code,)}


@pytest.mark.parametrize(
    ("rules", "key"),
    [
        ("{Died, Dead: Y}", "Died"),
        ("{U:null}", "U:null"),
        ('{"<1": 0,5}', "5"),
        ('{U: ""}', "U"),
        ("\n    U:", "U"),
    ],
)
def test_a_rule_of_recode_needs_its_replacement(rules, key, load, tmp_path):
    words = rf"line \d+: recode.x: '{key}' has no replacement"
    with pytest.raises(InputError, match=words):
        load(f"{LEAST}recode:\n  x: {rules}\n")
    with pytest.raises(InputError, match=words):
        read_yaml(tmp_path / "trial.yaml")


@pytest.mark.parametrize("null", ["null", "NULL", "~"])
def test_a_written_null_means_missing(null, load):
    assert load(f"{LEAST}recode: {{x: {{U: {null}}}}}").recode == {"x": {"U": None}}


def test_settings_are_typed(load):
    config = load(
        LEAST + "simulated: yes\nmcmc: {iterations: 20_000}\nsensitivity: []\n"
        "model: {variant: a, priors: {variances: {rate: 1e-2}}}\n"
    )
    assert (config.simulated, config.mcmc.iterations, config.sensitivity) == (True, 20_000, ())
    assert (config.model.variant, config.model.priors.variances.rate) == ("A", 0.01)


def test_a_blank_key_takes_its_default(load):
    assert load(LEAST + "  covariates:\nrecode:\nmcmc:\n  seed:\n") == load(LEAST)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(encoding, load):
    assert load(f"title: Étude\n{LEAST}".replace("\n", "\r\n"), encoding).title == "Étude"


def test_a_resolved_configuration_reads_back(checkout):
    config = load_config(checkout / "config/peptic_like.yaml")
    assert parse_config(json.loads(config.model_dump_json()), "elsewhere") == config


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            LEAST + "mcmc: {burnin: 5}",
            "line 8: unknown key 'mcmc.burnin'. Did you mean 'mcmc.burn_in'",
        ),
        (LEAST + "covariates: [age]", "Did you mean 'columns.covariates'"),
        (LEAST + "bootstrap: {zzz: 1}", "The keys here are: replicates."),
        (LEAST.replace("cluster", "clustre"), "Did you mean 'columns.cluster'"),
        (
            LEAST + "model: {priors: {variance_of: {var_error_11: {shap: 1}}}}",
            "var_error_11.shape'",
        ),
        (LEAST + "data: b.csv", "line 8: the key 'data' is repeated; it is also on line 1"),
        (LEAST + "recode: {x: {1: a, 1: b}}", "the key '1' is repeated"),
        (LEAST + "mcmc: {iterations: 2000}", "burn_in (2500) must be below iterations (2000)"),
        (LEAST + "mcmc: {thin: 1000}", "would keep 7 draws"),
        (LEAST + "mcmc: {chains: four}", "mcmc.chains: 'four' should be a whole number"),
        (LEAST + "model: {harmed_share: 1.5}", "less than or equal to 1"),
        (LEAST + "sensitivity: [prior]", "sensitivity[1]: 'prior' should be 'errors', "),
        (LEAST + "monotonicity: {harmed_shares: [2]}", "harmed_shares[1]"),
        (LEAST + "encoding: klingon", "not an encoding"),
        (LEAST + "duplicates: exclude", "columns.patient"),
        (LEAST + "keep: {visit: []}", "no row is eligible"),
        (LEAST + "recode: {age: 90}", "should be keys with values"),
        (LEAST + "  patient: id\nkeep: {ID: [17]}", "identifies patients"),
        (LEAST + "  patient: id\n  covariates: [id]", "'id' is repeated"),
        (LEAST + "  categorical: [ward]", "not under covariates"),
        (LEAST.replace("H2RB", "PPI"), "the same code"),
        (LEAST.replace("PPI", ""), "line 5: 'columns.treatment.active' is required"),
        (LEAST.replace("  period", "\tperiod"), "line 4: not valid YAML"),
        (LEAST + "title: &a [*a]", "past the limit"),
        (LEAST + "#" * 1_000_000, "past the limit"),
        ("icu,period\n1,2\n", "not a configuration"),
        ("", "empty"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_is_named_once(text, words, load):
    with pytest.raises(InputError) as raised:
        load(text)
    (problem,) = raised.value.problems
    assert "trial.yaml" in problem
    assert words in problem


def test_mistakes_are_reported_together(load):
    with pytest.raises(InputError) as raised:
        load(LEAST + "titel: A\ndata: b.csv\nmcmc: {burn_in: 10000}\nmodel: {variant: 7}")
    assert len(raised.value.problems) == 4


def test_an_absent_file(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.yaml: cannot read"):
        load_config(tmp_path / "nowhere.yaml")


def test_the_reference_and_the_json_schema_are_in_step_with_the_models(checkout):
    remedy = "run `python -m crxo_sace.config.reference`"
    page = (checkout / reference.PAGE).read_text(encoding="utf-8")
    assert page == reference.page_text(page), remedy
    stored = json.loads((checkout / reference.SCHEMA).read_text(encoding="utf-8"))
    assert stored == json.loads(reference.schema_text()), remedy


def test_the_json_schema_is_closed_and_takes_ordinary_yaml(checkout):
    schema = json.loads((checkout / reference.SCHEMA).read_text(encoding="utf-8"))
    jsonschema.validate(yaml.safe_load(LEAST.replace("PPI", "1") + "model: {variant: 2}"), schema)
    with pytest.raises(jsonschema.ValidationError, match="burnin"):
        jsonschema.validate(yaml.safe_load(LEAST + "mcmc: {burnin: 2}"), schema)


@pytest.mark.parametrize(
    ("addition", "hint"),
    [
        ("  covariates: [Baseline: age, sex]\n", 'quote it: "Baseline: age"'),
        ("  covariates:\n    - Age:\n", 'quote it: "Age:"'),
        ("  patient: Q1: record\n", "quote a value that has a colon"),
        ("mcmc: {seed:2}\n", "A colon needs a space"),
    ],
)
def test_an_unquoted_colon_is_named(addition, hint, load):
    with pytest.raises(InputError, match=hint):
        load(LEAST + addition)
