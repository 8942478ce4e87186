"""Data flow one way through the package, and imports point back along it."""

import ast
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
    "process": set(),
    "pipeline": FITTING,
    "study": FITTING | {"simulate", "audit"},
    "report": {"study", "audit"},
    "api": FITTING,
    "steps": FITTING | {"simulate", "study", "report", "audit", "process"},
    "workflow": FITTING | {"simulate", "study", "audit", "steps", "report"},
    "cli": FITTING | {"simulate", "study", "audit", "workflow", "process"},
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


def parsed_imports(node):
    """What `imported_names` must find, by Python's own parser."""
    match node:
        case ast.Import():
            return {alias.name for alias in node.names}
        case ast.ImportFrom():
            return {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        case ast.If(test=ast.Name(id="TYPE_CHECKING")):
            return set().union(*map(parsed_imports, node.orelse))
    return set().union(*map(parsed_imports, ast.iter_child_nodes(node)))


AWKWARD_IMPORTS = """\
import a.b as c, d  # import e
from f import (g,  # (a comment)
    h as i,
)
if TYPE_CHECKING:
    import j

    import k
else:
    import l
if c: import m; from n import \\
    o
def later():
\tfrom p import(q)
"""


def test_the_source_hashes_miss_no_import(tmp_path):
    (tmp_path / "awkward.py").write_text(AWKWARD_IMPORTS)
    for path in [tmp_path / "awkward.py", *SOURCES]:
        assert set(imported_names(path)) == parsed_imports(ast.parse(path.read_bytes())), path


SLOW = {"pandas", "xarray", "statsmodels", "matplotlib", "numba", "snakemake"}
SLOW |= {"scipy", "scipy.optimize", "scipy.stats"}
PLANNING = """
import crxo_sace.workflow.analysis, crxo_sace.workflow.study
from crxo_sace.workflow.layout import Layout
from crxo_sace.workflow.request import read_request
Layout(read_request([Path("trial.yaml")], {})).check_data()
"""
READING = "crxo_sace.steps.report.read_draws(Path('results/posterior.nc'))"
WEIGHTING = """
from crxo_sace.data.cohort import load_cohort
from crxo_sace.estimators import weighting
weighting.estimate(load_cohort("results/patient_level/cohort.npz"), weighting.Settings())
"""


@pytest.mark.parametrize(
    ("steps", "work", "needed"),
    [
        (["simulate", "clean", "cohort", "publish"], PLANNING, {"snakemake"}),
        (["chain"], "import crxo_sace.estimators.bayes.sampler.chain", {"numba", "scipy"}),
        (["estimate"], WEIGHTING, {"scipy", "scipy.optimize"}),
        (["report"], READING, {"matplotlib"}),
    ],
    ids=["planning", "chain", "weighting", "report"],
)
def test_a_job_loads_no_slow_library_that_it_does_not_use(bayesian, steps, work, needed):
    script = "".join(f"import crxo_sace.steps.{step}\n" for step in ("__main__", *steps))
    script += f"import sys\nfrom pathlib import Path\n{work}\nprint(*sys.modules)"
    loaded = set(call(sys.executable, "-c", script, cwd=bayesian.root).stdout.split())
    assert loaded & SLOW <= needed


def test_no_job_of_an_analysis_without_bayes_loads_the_compiler():
    steps = ("clean", "cohort", "estimate", "summarise", "report", "publish")
    modules = ["workflow.analysis", "estimators.weighting", *(f"steps.{step}" for step in steps)]
    script = "".join(f"import crxo_sace.{name}\n" for name in modules)
    loaded = call(sys.executable, "-c", f"{script}import sys; print(*sys.modules)").stdout.split()
    assert "crxo_sace.steps.report" in loaded
    assert "numba" not in loaded
