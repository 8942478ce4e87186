import os

import pytest
from filelock import FileLock
from workflow.runs import AWKWARD, EVERY_ESTIMATOR, Folder, edit, write_trial


def _shared_analysis(tmp_path_factory, name, **changes):
    """An analysis through `crxo-sace run`, made once for all the workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Folder(base / name)
    terminal = folder.root / "terminal.txt"
    with FileLock(base / f"{name}.lock"):
        if not terminal.exists():
            edit(write_trial(folder.root), **changes)
            terminal.write_text(folder.run("--cores", 2).stdout)
    return folder


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A finished analysis that has no chains. Do not change it."""
    return _shared_analysis(tmp_path_factory, AWKWARD, recode={"discharged": {AWKWARD: "no"}})


@pytest.fixture(scope="session")
def bayesian(tmp_path_factory):
    """A finished analysis with every estimator. Do not change it."""
    return _shared_analysis(tmp_path_factory, "bayesian", **EVERY_ESTIMATOR)


@pytest.fixture
def copy(finished, tmp_path):
    """That analysis and its input in another place, free to be changed."""
    return finished.copy_to(tmp_path / "a copy")
