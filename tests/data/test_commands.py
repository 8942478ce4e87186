"""`init` and `check`, and the guide that uses them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from data.exports import COLUMNS, changed, counts, patients, selected

from crxo_sace.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


def configuration(frame, **columns):
    frame.to_csv("trial.csv", index=False)
    Path("trial.yaml").write_text(
        yaml.safe_dump({"data": "trial.csv", "columns": COLUMNS | columns})
    )
    return "trial.yaml"


def roles_in(draft):
    columns = yaml.safe_load(draft)["columns"]
    nested = [columns[role]["column"] for role in ("treatment", "survival", "outcome")]
    return [columns["cluster"], columns.get("period"), *nested, columns.get("patient")]


def filled(draft, **codes):
    for key, code in codes.items():
        draft = draft.replace(f"{key}: ", f"{key}: {code} ", 1)
    Path("trial.yaml").write_text(draft, encoding="utf-8")
    return "trial.yaml"


def test_check_shows_the_flow_and_the_design(command):
    status, out, _ = command("check", configuration(changed([0], "age", None)))
    assert status == 0
    assert re.search(r"missing covariate \(age\) +1 +0 +1\n", out)
    assert re.search(r"Cork +H2RB: 11 \(3\) +PPI: 12 \(3\)\n", out)
    assert "Warning: The trial has few clusters" in out


def test_json_is_alone_on_standard_output(command):
    status, out, err = command("check", configuration(patients()), "--json")
    assert (status, json.loads(out)) == (0, counts(selected(patients())[1]))
    assert "few clusters" in err


def test_check_meets_what_run_would(command):
    status, out, err = command("check", configuration(patients().assign(age=1)))
    assert (status, out) == (1, "")
    assert "'age' is constant" in err


def test_a_draft_needs_only_its_codes(command):
    patients().to_csv("my trial.csv", index=False, sep=";", decimal=",")
    _, draft, _ = command("init", "my trial.csv")
    assert roles_in(draft) == ["site", "period", "arm", "status", "los", "id"]
    assert "P70" not in draft
    assert yaml.safe_load(draft)["model"] == {"priors": {"preset": "weak"}}
    assert yaml.safe_load(draft)["mcmc"] == {"target_ess": 1000}
    status, _, err = command("check", filled(draft))
    assert status == 1
    assert re.findall(r"\.(\w+)' is required", err) == ["active", "control", "alive", "dead"]
    path = filled(draft, active="PPI", control="H2RB", alive="Alive", dead="Dead")
    assert json.loads(command("check", path, "--json")[1])["patients"] == 192


def test_roles_are_found_from_the_design_when_names_say_nothing(command):
    frame = patients().replace({"Alive": 1, "Dead": 0}).drop(columns="id")
    frame.columns = ["yes", "b: c", "#d", "e\nf", "null", "01", "é\x85"]
    frame.to_csv("t.csv", index=False)
    assert roles_in(command("init", "t.csv")[1]) == ["yes", "b: c", "#d", "e f", "null", None]


def test_a_draft_points_out_what_needs_an_edit(command):
    frame = changed([0, 1], "age", ["> 89", -9]).assign(visit=1)
    frame.loc[192] = {**frame.loc[5], "visit": 2}
    frame.to_excel("t.xlsx", sheet_name="Final data", index=False)
    _, draft, _ = command("init", "t.xlsx")
    for line in ('# age: {"> 89": 89, -9: null}', "# visit: [1]", 'sheet: "Final data"'):
        assert line in draft


def test_a_draft_suggests_every_code_for_missing_and_owns_to_its_guesses(command):
    changed([0, 1], "age", [999, 888]).assign(id=np.arange(192) % 96).to_csv("t.csv", index=False)
    _, draft, _ = command("init", "t.csv")
    assert "# age: {888: null, 999: null}" in draft
    assert "Covariates without a # are guesses" in draft
    assert "seem to restart at each site" in draft


def test_a_file_that_is_no_trial_gets_blanks(command):
    np.savetxt("t.csv", np.eye(3), delimiter=",", header="a,b,c", comments="")
    assert roles_in(command("init", "t.csv")[1]) == [None] * 6


@pytest.mark.parametrize("words", [["nowhere.csv"], ["t.csv", "--encoding", "klingon"]])
def test_init_fails_without_printing_a_draft(words, command):
    status, out, err = command("init", *words)
    assert (status, out) == (1, "")
    assert words[-1] in err


@pytest.mark.parametrize("name", ["ist_crossover", "ist_placebo", "eicu_placebo"])
def test_roles_of_the_real_files(name, command, shared):
    _, draft, _ = command("init", shared / "data" / f"{name}.csv")
    assert roles_in(draft) == roles_in((shared / "data" / f"{name}.yaml").read_text())


def test_the_guide_shows_what_the_commands_print(command, checkout):
    guide = (checkout / "docs/new-trial.md").read_text(encoding="utf-8")
    draft, codes, final = re.findall(r"```yaml\n(.*?)```", guide, re.DOTALL)
    mistakes, flow = re.findall(r"```text\n(.*?)```", guide, re.DOTALL)
    (example,) = re.findall(r"^crxo-sace (example .*)$", guide, re.MULTILINE)
    assert command(*example.split())[0] == 0

    def assert_excerpt(excerpt, printed):
        printed = " ".join(printed.replace(f"{Path.cwd()}/", "").split())
        for piece in excerpt.split("...\n"):
            assert " ".join(piece.split()) in printed

    _, printed, _ = command("init", "export.csv")
    assert_excerpt(draft, printed)
    stated = yaml.safe_load(codes)
    stated = {k: v for role in stated.values() for k, v in role.items() if k != "column"}
    assert_excerpt(mistakes, command("check", filled(printed, **stated))[2])
    assert_excerpt(flow, command("check", filled(final))[1])


def test_check_names_the_design_and_the_estimators_that_cannot_serve_it(command):
    frame = patients().query("period == 1").assign(still_in=lambda frame: frame.los > 30)
    outcome = {"column": "los", "censored": {"column": "still_in", "code": True}}
    _, out, _ = command("check", configuration(frame, period=None, outcome=outcome))
    assert "Design: parallel" in out
    assert "`bounds` will be left out: some survivors' outcomes are censored" in out
    assert "Estimators: weighting." in out


@pytest.mark.parametrize(
    ("outcome", "keys", "primary"),
    [
        (lambda los: los, {"scale": "log"}, None),
        (lambda los: los.fillna(0), {"scale": "log"}, None),
        (lambda los: np.log(los).round(2) - 2, {"scale": "identity"}, None),
        (lambda los: (los - 6).clip(lower=0), {"scale": "identity"}, "weighting"),
        (lambda los: (10 / los).clip(upper=1), {"scale": "identity"}, "weighting"),
        (lambda los: (los > 8).astype(int).where(los > 0, 9), {"type": "binary"}, None),
        (lambda los: (los > 8).map({True: "Y", False: "N"}).where(los > 0), {"event": None}, None),
    ],
)
def test_a_draft_suits_the_outcome(outcome, keys, primary, command):
    frame = patients()
    frame.assign(outcome=outcome(frame.pop("los"))).to_csv("t.csv", index=False)
    draft = yaml.safe_load(command("init", "t.csv")[1])
    assert (keys | {"column": "outcome"}).items() <= draft["columns"]["outcome"].items()
    assert draft.get("primary") == primary


def test_a_real_parallel_trial_needs_only_its_codes(command, shared):
    _, draft, _ = command("init", shared / "data/washb_nutrition.csv")
    assert roles_in(draft) == ["Id", None, "A", "S", "Y", None]
    _, out, _ = command("check", filled(draft, active=1, control=0, alive=1, dead=0))
    assert "1,875 patients in 270 clusters" in out
