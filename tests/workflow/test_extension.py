"""CONTRIBUTING.md's examples, each added as one file to a copy of the package."""

import csv
import json
import os
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from workflow.runs import COMMAND, call, edit, write_trial


@pytest.fixture(scope="module")
def extended(checkout, tmp_path_factory):
    """The environment in which Python finds the copy."""
    copy = tmp_path_factory.mktemp("extended")
    for folder in ("src", "workflow", "config", "profiles"):
        shutil.copytree(checkout / folder, copy / folder)
    shutil.copy(checkout / "Snakefile", copy)
    page = (checkout / "CONTRIBUTING.md").read_text()
    examples = re.findall(r"`(\w+/\w+\.py)`[^`]*```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 2
    for name, source in examples:
        (copy / "src" / "crxo_sace" / name).write_text(source)
    return os.environ | {"PYTHONPATH": str(copy / "src")}


def test_an_estimator_in_one_file_reaches_the_summary_the_table_and_the_plot(extended, tmp_path):
    path, out = write_trial(tmp_path), tmp_path / "out"
    edit(path, estimators=["weighting", "cluster_medians"])
    call(*COMMAND, "run", path, "--out", out, "--cores", 2, env=extended)

    patients = pd.read_csv(tmp_path / "trial.csv").dropna()
    medians = np.log(patients.groupby(["unit", "arm"]).stay.median().unstack())
    expected = pytest.approx((medians["on"] - medians["off"]).mean())
    summary = json.loads((out / "summary.json").read_text())
    assert summary["cluster_medians"]["ldiff"]["estimate"] == expected
    with (out / "tables" / "results.csv").open(encoding="utf-8") as table:
        rows = {row["quantity"]: row for row in csv.DictReader(table)}
    assert float(rows["cluster_medians.ldiff"]["estimate"]) == expected
    assert "Cluster medians" in (out / "figures" / "estimates.svg").read_text()
    assert list((out / "logs").glob("*cluster_medians*"))


def test_a_sensitivity_analysis_in_one_file_reaches_the_summary_and_the_page(extended, tmp_path):
    script = """
import sys
from pathlib import Path
import pandas as pd
import crxo_sace
from crxo_sace.config.load import read_yaml
from crxo_sace.report.build import write_report

keys = dict(read_yaml(Path("trial.yaml"))) | {"sensitivity": "population", "estimators": "bayes"}
keys["model"] = {"protected": "shared"}  # a copy of the package would compile the other's sampler
analysis = crxo_sace.fit(pd.read_csv(keys.pop("data")), **keys)
write_report(analysis.summary, analysis.draws, {}, Path())
print(*(fit["name"] for fit in analysis.summary["sensitivity"]["population"]["fits"]))
"""
    write_trial(tmp_path)
    said = call(sys.executable, "-c", script, cwd=tmp_path, env=extended).stdout
    assert said.split()[-2:] == ["primary", "population"]
    assert "Averaged over the population" in (tmp_path / "report.html").read_text()
