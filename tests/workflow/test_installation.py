"""The package as a user installs it: outside the checkout, with only what it declares."""

import json
import re
import shutil
import sys
import tomllib

import pytest
import yaml
from workflow.runs import Folder, call, environment, write_trial

from crxo_sace.audit.software import describe_package
from crxo_sace.workflow.rerun import compare_results


@pytest.fixture
def repository(checkout, tmp_path):
    """The working tree as the one commit of a new repository."""
    root = tmp_path / "repository"
    shipped = ("src", "workflow", "config", "profiles")
    for name in shipped:
        shutil.copytree(checkout / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in checkout.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, root)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "All")):
        call("git", *words, cwd=root)
    return root


def test_a_wheel_and_a_git_url_install_and_run(finished, repository, checkout, tmp_path):
    home = tmp_path / "my home"
    python, command = home / "env/bin/python", home / "env/bin/crxo-sace"
    folder = Folder(home / "my trial")
    shutil.copy(finished.configuration, write_trial(folder.root))
    # uv leaves the libraries uncompiled, so the first job keeps its bytecode for the others.
    clean = {"cwd": folder.root, "env": environment(PYTHONPATH="", PYTHONDONTWRITEBYTECODE="")}
    pip = (python, "-m", "pip", "--quiet")
    call(sys.executable, "-m", "venv", home / "env")
    call(*pip, "wheel", "--no-deps", "--wheel-dir", home, repository)
    (wheel,) = home.glob("*.whl")
    # uv, because pip takes a minute to unpack the libraries that the wheel asks for.
    uv = (sys.executable, "-m", "uv", "pip", "install", "--system-certs", "--python", python)
    call(*uv, "--constraint", "requirements.txt", wheel, cwd=checkout)

    assert "columns:" in call(command, "init", "trial.csv", **clean).stdout
    call(command, "run", "trial.yaml", "--out", "results", "--cores", 2, **clean)
    call(command, "verify", "results", **clean)
    assert compare_results(finished.out, folder.out).differences == ()
    commit = call("git", "rev-parse", "HEAD", cwd=repository).stdout.strip()
    expected = describe_package() | {"commit": commit, "dirty": False}
    assert folder.read("provenance.json")["package"] == expected

    call(*pip, "uninstall", "--yes", "crxo-sace")
    call(*pip, "install", "--no-compile", f"git+{repository.as_uri()}")
    describe = "from crxo_sace.audit.software import *; print(json.dumps(describe_package()))"
    assert json.loads(call(python, "-c", describe, **clean).stdout) == expected


def test_one_list_pins_everything(checkout):
    lines = (checkout / "requirements.txt").read_text().splitlines()
    pins = [re.fullmatch(r"([\w.-]+)==[\w.]+( ; .*)?", line) for line in lines if line[0] != "#"]
    assert all(pins), "only names and versions belong in the list: no host, no path"
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = project["dependencies"] + extras["test"] + extras["notebooks"] + extras["slurm"]
    assert {re.match(r"[\w.-]+", line)[0] for line in declared} <= {pin[1] for pin in pins}


@pytest.mark.parametrize(
    ("file", "package"), [("environment.yml", ["-e ."]), ("workflow/envs/crxo-sace.yaml", [])]
)
def test_conda_installs_the_declared_libraries_and_no_others(checkout, file, package):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    python, _, *from_conda, from_pip = yaml.safe_load((checkout / file).read_text())["dependencies"]
    listed = [
        line.replace("matplotlib-base", "matplotlib") for line in from_conda + from_pip["pip"]
    ]
    assert python == f"python{project['requires-python']}"
    assert sorted(listed) == sorted(project["dependencies"] + package)
