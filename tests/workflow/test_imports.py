"""Data flow one way through the package, and imports point back along it."""

import sys
import tomllib
from importlib import metadata

import pytest
from workflow.runs import call

from crxo_sace.audit.source import imported_modules, imported_names
from crxo_sace.bundle import PACKAGE

EVERYWHERE = {"errors", "arrays", "bundle", "config", "contrasts", "results", "registry"}
FITTING = {"data", "stats", "estimators", "sensitivity", "pipeline"}
MAY_IMPORT = {
    "errors": set(),
    "arrays": set(),
    "bundle": set(),
    "contrasts": set(),
    "config": {"estimators", "sensitivity"},
    "results": set(),
    "audit": set(),
    "data": set(),
    "simulate": {"data"},
    "trial": {"simulate"},
    "stats": {"data"},
    "estimators": {"data", "stats"},
    "sensitivity": {"data", "stats", "estimators"},
    "registry": set(),
    "pipeline": FITTING,
    "study": FITTING | {"simulate", "audit"},
    "report": {"study", "audit"},
    "api": FITTING,
    "steps": FITTING | {"simulate", "study", "report", "audit"},
    "workflow": FITTING | {"simulate", "study", "audit", "steps", "report"},
    "cli": FITTING | {"simulate", "study", "audit", "workflow"},
    "__init__": {"api"},
    "__main__": {"cli"},
}
DRAWING = {"matplotlib", "jinja2"}
NEVER_IMPORTS = {
    "data": DRAWING | {"statsmodels", "numba"},
    "estimators": DRAWING | {"csv"},
    "report": {"statsmodels", "numba", "polyagamma", "arviz_stats"},
    "cli": {"numpy", "scipy", "statsmodels"},
    "audit": {"numpy", "pandas", "snakemake"},
}
SOURCES = sorted(PACKAGE.rglob("*.py"))


def package_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_every_package_is_listed():
    assert set(map(package_of, SOURCES)) <= set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_it_may(package):
    allowed = MAY_IMPORT[package] | EVERYWHERE | {package}
    paths = [path for path in SOURCES if package_of(path) == package]
    trespasses = [
        (path.name, module)
        for path in paths
        for module in imported_modules(path)
        if "." in module and module.split(".")[1] not in allowed
    ]
    trespasses += [
        (path.name, name)
        for path in paths
        for name in imported_names(path)
        if {name, name.split(".")[0]} & NEVER_IMPORTS.get(package, set())
    ]
    assert trespasses == []


def test_the_model_draws_no_random_numbers():
    assert [
        p.name for p in SOURCES if p.parent.name == "model" and "np.random" in p.read_text()
    ] == []


def test_every_imported_library_is_declared(checkout):
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    declared = {line.split(">")[0] for line in project["dependencies"]}
    imported = {name.split(".")[0] for path in SOURCES for name in imported_names(path)}
    distributions = metadata.packages_distributions()
    needed = {
        distributions[name][0].lower().replace("_", "-")
        for name in imported - sys.stdlib_module_names - {"crxo_sace"}
    }
    # Each of these is pinned by the library that it comes with.
    assert needed - {"pydantic-core", "markupsafe", "llvmlite", "pillow"} <= declared


def test_a_chain_s_job_loads_no_library_that_it_does_not_use():
    script = "import sys, crxo_sace.steps.chain, crxo_sace.estimators.bayes.sampler.chain\n"
    script += "print(*sys.modules)"
    loaded = set(call(sys.executable, "-c", script).stdout.split())
    assert "numba" in loaded
    assert not loaded & {"pandas", "statsmodels", "matplotlib", "xarray", "snakemake"}


def test_no_job_of_an_analysis_without_bayes_loads_the_compiler():
    steps = ("clean", "cohort", "estimate", "summarise", "report", "publish")
    modules = ["workflow.analysis", "estimators.weighting", *(f"steps.{step}" for step in steps)]
    script = "".join(f"import crxo_sace.{name}\n" for name in modules)
    loaded = call(sys.executable, "-c", f"{script}import sys; print(*sys.modules)").stdout.split()
    assert "crxo_sace.steps.report" in loaded
    assert "numba" not in loaded
