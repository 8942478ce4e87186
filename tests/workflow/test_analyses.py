"""A plan's further analyses, each a wildcard over the same rules."""

import shutil

import pandas as pd
import pytest
from workflow.runs import COMMAND, IDENTIFIER, SNAKEMAKE, edit, quickly, shareable_files

import crxo_sace
from crxo_sace.audit.verify import verify_folder
from crxo_sace.config.load import read_yaml

UNADJUSTED = {"columns": {"covariates": []}, "estimators": ["weighting"]}
ITS_JOBS = dict.fromkeys(("clean", "cohort", "weighting"), 1)
LAST_JOBS = ("summarise", "report", "publish")


def test_an_analysis_is_added_verified_and_removed(copy):
    before = copy.read("summary.json")
    edit(copy.configuration, analyses={"crude": UNADJUSTED})
    assert copy.planned() == ITS_JOBS | dict.fromkeys(LAST_JOBS, 2)
    copy.run()

    main, crude = copy.read("summary.json"), copy.read("analyses/crude/summary.json")
    keys = read_yaml(copy.configuration)
    alone = crxo_sace.fit(
        pd.read_csv(copy.data), keys["columns"] | {"covariates": []}, estimators=["weighting"]
    ).summary
    assert crude["answer"] == alone["answer"] != main["answer"]
    assert main["analyses"]["crude"]["answer"] == crude["answer"]
    assert main | {"analyses": {}} == before
    table = pd.read_csv(copy.out / "tables" / "analyses.csv", float_precision="round_trip")
    assert list(table["estimate"]) == [each["answer"]["estimate"] for each in (main, crude)]
    assert (copy.out / "patient_level/analyses/crude/cleaned.csv").is_file()
    shared = shareable_files(copy.out)
    assert not any(path.suffix == ".npz" or path.name == "cleaned.csv" for path in shared)
    assert not any(IDENTIFIER.encode() in path.read_bytes() for path in shared)
    assert copy.planned() == {}

    inner = copy.out / "analyses" / "crude"
    whole, part = verify_folder(copy.out), verify_folder(inner)
    assert whole.problems == whole.unchecked == part.problems == part.unchecked == ()
    for name in ("report.html", "provenance.json", "mine.txt"):
        changed = copy.copy_to(copy.root.with_name(name))
        (changed.out / "analyses" / "crude" / name).write_text("{}")
        (problem,) = verify_folder(changed.out).problems
        assert "analyses/crude" in problem
        assert problem.endswith(name)

    edit(copy.configuration, analyses={"crude": UNADJUSTED, "second": UNADJUSTED})
    assert copy.planned() == ITS_JOBS | dict.fromkeys(LAST_JOBS, 2)

    shutil.copytree(inner, inner.with_name("my_copy"))
    edit(copy.configuration, analyses={})
    assert copy.planned() == dict.fromkeys(LAST_JOBS, 1)
    copy.run()
    assert [path.name for path in (copy.out / "analyses").iterdir()] == ["my_copy"]
    assert (copy.out / "analyses" / "my_copy" / "report.html").is_file()
    assert not (copy.out / "patient_level" / "analyses").exists()
    assert not (copy.out / "tables" / "analyses.csv").exists()
    assert verify_folder(copy.out).problems == ()


def test_each_analysis_has_its_own_estimators(copy):
    entries = {"model": {"estimators": ["bayes", "survivor_lmm"]}}
    edit(copy.configuration, analyses=entries)
    own = {"clean": 1, "cohort": 1, "starting_variances": 1, "chain": 2, "comparator": 1}
    assert copy.planned() == own | {"compile_sampler": 1} | dict.fromkeys(LAST_JOBS, 2)
    quickly(*SNAKEMAKE, "--lint", "--configfile", copy.configuration, cwd=copy.root)


@pytest.mark.parametrize("command", [("check",), ("run", "--out", "results")])
def test_a_mistake_in_one_analysis_stops_all_and_is_named(copy, command):
    edit(copy.configuration, analyses={"a": {}, "b": {"columns": {"covariates": ["weight"]}}})
    said = quickly(*COMMAND, *command, "trial.yaml", cwd=copy.root, succeed=False).stdout
    assert said.startswith("In the analysis 'b':\n")
    assert "'weight'" in said
    assert not (copy.out / "analyses").exists()


def test_an_importing_workflow_s_own_cleaning_is_not_passed_over(copy):
    edit(copy.configuration, analyses={"crude": UNADJUSTED})
    snakefile = f"""
module crxo:
    snakefile: {str(SNAKEMAKE[-1])!r}
    config: {{"analysis": "trial.yaml", "out": "imported"}}

use rule * from crxo exclude clean

rule clean:
    output: "imported/patient_level/WILDCARDcleaned.csv"
    shell: "cp trial.csv {{output}}"
"""
    command = (*SNAKEMAKE[:-2], "--dry-run")
    (copy.root / "Snakefile").write_text(snakefile.replace("WILDCARD", ""))
    assert "analyses.crude: no rule" in quickly(*command, cwd=copy.root, succeed=False).stdout
    (copy.root / "Snakefile").write_text(snakefile.replace("WILDCARD", "{analysis,.*}"))
    assert "analyses/crude/report.html" in quickly(*command, cwd=copy.root).stdout
