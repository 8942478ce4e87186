"""docs/tutorial.md, run in full. test_docs.py has its other commands."""

import json
import math
import re
import shutil

import pytest
from workflow.runs import COMMAND, call, quickly

from crxo_sace.audit.verify import verify_folder
from crxo_sace.simulate.registry import STAY_RATIO


@pytest.fixture
def trial(tmp_path):
    folder = tmp_path / "icu"
    quickly(*COMMAND, "example", folder, "--trial", "registry")
    quickly(*COMMAND, "run", "trial.yaml", "--out", "results", cwd=folder)
    return folder


def test_the_tutorial_shows_what_its_plan_gives(trial, checkout):
    page = (checkout / "docs" / "tutorial.md").read_text()
    plan, flow = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("yaml", "text"))
    assert (trial / "trial.yaml").read_text().endswith(plan)
    assert flow in quickly(*COMMAND, "check", trial / "trial.yaml").stdout

    summary = json.loads((trial / "results" / "summary.json").read_bytes())
    answers = [summary["answer"], *(each["answer"] for each in summary["analyses"].values())]
    assert len(answers) == 4
    for answer in answers:
        shown = "{estimate:.3f} ({lower:.3f} to {upper:.3f})".format(**answer)
        assert shown.replace("-", "−") in page
        if answer["quantity"] == "ldiff":
            assert answer["lower"] < math.log(STAY_RATIO) < answer["upper"]
    assert summary["simulated"]
    assert verify_folder(trial / "results").problems == ()

    if shutil.which("Rscript"):  # CI does not install R
        (trial / "read.R").write_text(re.search("```r\n(.*?)```", page, re.S)[1])
        assert "per_protocol" in call("Rscript", "read.R", cwd=trial).stdout
