import re

import pytest

from crxo_sace.study.fitting import fit_trial
from crxo_sace.study.paper import PaperStudy
from crxo_sace.workflow.study import StudyRun

PUBLISHED = """table,scenario,model,quantity,truth,bias,rmse,coverage_percent,failed_percent
2,2,1,ldiff,-1.2,0.01,0.1,95,
"""


@pytest.fixture
def snakemake(run, checkout):
    def start(target, settings, *words, status=0):
        options = ("--snakefile", checkout / "Snakefile", "--cores", "1", *words)
        return run("snakemake", target, *options, "--config", f"study={settings}", status=status)

    return start


def test_more_replicates_fit_only_the_new_trials_and_sharding_changes_no_number(
    small_study, save_yaml, snakemake, read_csv, tmp_path
):
    settings = "{file: study.yaml, out: out, published: published.csv}"
    (tmp_path / "published.csv").write_text(PUBLISHED)
    save_yaml("study.yaml", small_study)
    snakemake("simulation_study", settings)
    earlier = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/fits/**/*.csv")}

    small_study["experiments"][0]["replicates_of"] = {1: 4}
    save_yaml("study.yaml", small_study | {"trials_per_job": 3})
    snakemake("simulation_study", settings)
    now = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/fits/**/*.csv")}
    assert earlier.items() < now.items()
    assert sorted(path.name for path in now) == ["1-2.csv", "1-2.csv", "3-4.csv"]

    # In another process, in another order, and without shards.
    cell, _ = PaperStudy.model_validate(small_study).cells()[0]
    direct = [fit_trial(cell, number)[0].estimate for number in (4, 3, 2, 1)]
    fits = read_csv(tmp_path / "out/simulation_fits.csv")
    assert [float(row["estimate"]) for row in fits[:20:5]] == direct[::-1]
    results = read_csv(tmp_path / "out/simulation_results.csv")
    assert [row["replicates"] for row in results] == list("4422444222")
    mean = float(results[0]["truth"]) + float(results[0]["bias"])
    assert mean == pytest.approx(sum(direct) / 4, abs=2e-5)
    compared = read_csv(tmp_path / "out/simulation_comparison.csv")
    assert [bool(row["bias_z"]) for row in compared] == [True] + [False] * 9
    assert not (tmp_path / "docs").exists()

    next(tmp_path.glob("out/fits/**/3-4.csv")).unlink()
    planned = snakemake("simulation_study", settings, "--dry-run")
    assert re.search(r"^study_fit +1$", planned, re.MULTILINE)
    snakemake("simulation_study", settings.replace("}", ", so_far: true}"))
    assert {row["replicates"] for row in read_csv(tmp_path / "out/simulation_results.csv")} == {"2"}


def test_the_shipped_study_writes_the_projects_table_and_starts_every_cell_first(snakemake):
    planned = snakemake("simulation_study", "{}", "--dry-run")
    assert "output: docs/simulation_results.csv" in planned
    jobs = re.findall(r"first=(\d+), last=\d+\n +priority: ([\d.]+)", planned)
    early = [float(priority) for first, priority in jobs if first == "1"]
    assert len(early) == 54
    assert min(early) > max(float(priority) for first, priority in jobs if first != "1")


def test_only_the_shipped_study_replaces_the_projects_results():
    assert StudyRun.from_settings({}).documents == ("simulation_results.csv",)
    assert len(StudyRun.from_settings({"published": "table.csv"}).documents) == 2
    assert StudyRun.from_settings({"file": "mine.yaml"}).documents == ()


def test_the_command_plans_a_trial(small_plan, save_yaml, run, read_csv, tmp_path):
    plan = save_yaml("my plan.yaml", small_plan | {"title": "It's $(touch x) {a}"})
    printed = run("crxo-sace", "plan", plan.name, "--out", "my results", "--cores", "1")
    out = tmp_path / "my results"
    assert str(out / "plan.html") in printed
    assert "$(touch x) {a}" in (out / "plan.html").read_text(encoding="utf-8")
    assert not (out / "x").exists()
    assert "Simulated data" in (out / "figures/power.svg").read_text(encoding="utf-8")
    rom = [row for row in read_csv(out / "plan.csv") if row["quantity"] == "rom"]
    assert [(row["clusters"], row["method"], row["replicates"]) for row in rom] == [
        (clusters, method, "3")
        for clusters in "68"
        for method in ("sace", "survivor_lmm", "weighting")
    ]
    assert [float(row["truth"]) for row in rom] == pytest.approx([0.5] * 6)


def test_a_mistake_reads_the_same_from_the_command_and_from_snakemake(
    small_plan, save_yaml, run, snakemake, tmp_path
):
    save_yaml("plan.yaml", small_plan | {"efect": 1})
    message = run("crxo-sace", "plan", "plan.yaml", "--out", "out", status=1)
    assert "Did you mean 'effect'?" in message
    assert not (tmp_path / "out").exists()
    through_snakemake = snakemake("plan", "{file: plan.yaml}", status=1)
    assert message in through_snakemake
    assert "Traceback" not in through_snakemake
