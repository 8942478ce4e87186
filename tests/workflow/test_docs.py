"""Every example in the README, CONTRIBUTING.md and docs/, found by its fence's language.

A page's examples run in order, in a folder that holds a small trial and its finished results.
Commands that would fit a trial are dry runs, and chains are cut short. A block that shows output,
and is not to be run, is fenced as `text`.
"""

import re
import shlex
import shutil
import textwrap
from contextlib import suppress
from pathlib import Path

import pytest
from data.registry import registry, schedule
from workflow.runs import COMMAND, SNAKEMAKE, call, quickly

import crxo_sace
from crxo_sace.config.load import parse_config, read_yaml
from crxo_sace.config.schema import Columns, Config
from crxo_sace.study.plan import Plan

CHECKOUT = Path(__file__).resolve().parents[2]
PAGES = [CHECKOUT / "README.md", CHECKOUT / "CONTRIBUTING.md", *sorted(CHECKOUT.glob("docs/*.md"))]
NOT_RUN = {"", "text", "json", "r", "bibtex"}
# They would change this machine, or run these tests again.
TOOLS = {"apt-get", "conda", "git", "pip", "source", "pytest", "soffice", "libreoffice"}
BASE = read_yaml(CHECKOUT / "config" / "peptic_like.yaml")


def blocks(page):
    """Each block's language and text. A script that a rule runs is fenced as `python script`."""
    found = re.findall(r"^ *```(.*)\n((?s:.*?))^ *```$", page.read_text(), re.M)
    return [(language, textwrap.dedent(text)) for language, text in found]


def pages_with(language):
    pages = [page for page in PAGES if language in dict(blocks(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def examples(page, language):
    return [text for fenced, text in blocks(page) if fenced == language]


@pytest.fixture
def workspace(bayesian, tmp_path, monkeypatch):
    """Has every file and folder that the examples take for granted."""
    root = bayesian.copy_to(tmp_path / "a project").root
    shutil.copy(root / "trial.csv", root / "export.csv")
    shutil.copy(CHECKOUT / "config" / "plan.yaml", root)
    shutil.copy(CHECKOUT / "docs" / "simulation_results.csv", root / "published.csv")
    registry().to_csv(root / "registry.csv", index=False)
    schedule().to_excel(root / "schedule.xlsx", index=False)
    for name in ("DIR", "reports/peptic_like"):
        shutil.copytree(bayesian.out, root / name)
    monkeypatch.chdir(root)
    return root


def test_every_block_has_a_known_language():
    languages = {language for page in PAGES for language, _ in blocks(page)}
    # test_module.py runs the Snakefile and its scripts.
    assert languages - NOT_RUN == {"python", "yaml", "sh", "snakemake", "python script"}
    assert [page.name for page in PAGES if examples(page, "snakemake")] == ["workflow.md"]


@pages_with("python")
def test_python(page, workspace, monkeypatch):
    fit, short = crxo_sace.fit, {"mcmc": {"chains": 2, "iterations": 120, "burn_in": 60}}
    monkeypatch.setattr(crxo_sace, "fit", lambda *given, **keys: fit(*given, **keys | short))
    names = {}
    for example in examples(page, "python"):
        exec(compile(example, page.name, "exec"), names)


@pages_with("yaml")
def test_yaml(page, tmp_path):
    """A fragment stands in the default analysis or plan, in place of the keys that it names."""
    for example in examples(page, "yaml"):
        if "FILL IN" in example:  # a draft, which is meant to be refused
            continue
        (tmp_path / "example.yaml").write_text(example)
        keys = read_yaml(tmp_path / "example.yaml")
        if set(keys) <= set(Columns.model_fields):
            keys = {"columns": keys}
        if set(keys) <= set(Config.model_fields):
            columns = keys.get("columns", {})
            whole = columns if "cluster" in columns else BASE["columns"] | columns
            parse_config(BASE | {"duplicates": "error"} | keys | {"columns": whole})
        else:
            plan = read_yaml(CHECKOUT / "config" / "plan.yaml")
            Plan.model_validate(keys if "clusters" in keys else plan | keys)


@pages_with("sh")
def test_commands(page, workspace, bayesian):
    folder = workspace
    for line in "".join(examples(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        # What is redirected is a draft, which the reader must finish.
        match words[: words.index(">")] if ">" in words else words:
            case ["cd", place]:
                folder /= place
            case ["make", *targets]:
                call("make", "--dry-run", *targets, cwd=CHECKOUT)
            case ["snakemake", *options]:
                dry_run_in_a_checkout(options, folder)
            case ["crxo-sace", "run" | "plan" as command, *options]:
                dashes = [] if "--" in options else ["--"]
                quickly(*COMMAND, command, *options, *dashes, "--dry-run", cwd=folder)
                out = folder / options[options.index("--out") + 1]
                shutil.copytree(bayesian.out, out, dirs_exist_ok=True)
            case ["crxo-sace", "example", place, *options]:
                for name in ("trial.yaml", "trial.csv", "export.csv"):
                    (folder / place / name).unlink(missing_ok=True)
                quickly(*COMMAND, "example", place, *options, cwd=folder)
            case ["crxo-sace", *options]:
                # test_verify.py has a rerun, which takes as long as an analysis.
                quickly(*COMMAND, *(word for word in options if word != "--rerun"), cwd=folder)
            case ["python" | ".venv/bin/python", script, *_] if script.startswith("benchmarks/"):
                assert (CHECKOUT / script).is_file()
            case [program, *_]:
                assert program in TOOLS, f"{page.name}: teach this test to run `{line}`"


def dry_run_in_a_checkout(options, folder):
    for name in ("workflow", "config"):
        with suppress(FileExistsError):
            (folder / name).symlink_to(CHECKOUT / name)
    quickly(*SNAKEMAKE, *options, "--dry-run", cwd=folder)
