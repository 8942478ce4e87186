import json
import os

import jupytext
import nbclient
import pytest


def execute(checkout, name, root):
    """Runs a notebook in root/notebooks, as Jupyter would, and gives its outputs."""
    (root / "notebooks").mkdir(exist_ok=True)
    notebook = jupytext.read(checkout / "notebooks" / f"{name}.py")
    resources = {"metadata": {"path": str(root / "notebooks")}}
    # The kernel picks its own backend, which is what puts figures among the outputs.
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    nbclient.NotebookClient(notebook, timeout=900, resources=resources).execute(env=environment)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    text = "".join(output.get("text", "") for output in outputs)
    return text, sum("image/png" in output.get("data", {}) for output in outputs)


def test_every_notebook_is_executed_here(checkout):
    names = {path.stem for path in (checkout / "notebooks").glob("*.py")}
    assert names == {"adapt_to_new_trial", "explore_posterior", "why_survivors_mislead"}


def test_a_new_trial_is_analysed_and_its_posterior_explored(checkout, tmp_path):
    text, figures = execute(checkout, "adapt_to_new_trial", tmp_path)
    results = tmp_path / "reports" / "new_trial" / "results"
    summary = json.loads((results / "summary.json").read_text())
    effect = summary["posterior"]["diff"]
    assert effect["mean"] == pytest.approx(4, abs=3 * effect["sd"])
    assert summary["design"]["periods"] == ["Q1", "Q2", "Q3", "Q4"]
    assert "> 89" in text
    assert figures == 1

    (tmp_path / "reports" / "peptic_like").symlink_to(results)
    text, figures = execute(checkout, "explore_posterior", tmp_path)
    assert "Early mobilisation and quality of life in a simulated trial" in text
    assert figures == 3


def test_the_survivors_miss_the_truth_and_the_model_holds_it(checkout, tmp_path):
    text, figures = execute(checkout, "why_survivors_mislead", tmp_path)
    holds = {line.split()[0]: line.split()[-1] for line in text.splitlines() if line.strip()}
    assert (holds["Survivors"], holds["SACE"], holds["Bounds,"]) == ("False", "True", "True")
    assert holds["Weighting"] == "False"
    assert figures == 2
