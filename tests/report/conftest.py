import copy

import numpy as np
import pandas as pd
import pytest
from report.reading import HOSTILE, Written

import crxo_sace
from crxo_sace.report.build import write_report
from crxo_sace.simulate.trials import paper_scenario, simulate_trial

SHORT = {"mcmc": {"chains": 2, "iterations": 60, "burn_in": 20}, "bootstrap": {"replicates": 20}}


def draw_trial(**changes):
    small = {"clusters": 8, "sizes": {"smallest": 20, "largest": 40}, "sequences": "balanced"}
    return simulate_trial(paper_scenario(2, **small | changes), np.random.default_rng(1))


def provenance_of(summary):
    """A record in the layout of provenance.json, as it stands before the report is written."""
    made = {
        "clean": (["input/trial.csv"], "patient_level/cleaned.csv"),
        "chain": (["patient_level/cleaned.csv"], "patient_level/chain.npz"),
        "comparator": (["patient_level/cleaned.csv"], "patient_level/comparator.json"),
        "summarise": (["patient_level/chain.npz", "patient_level/comparator.json"], "summary.json"),
    }
    when = "2025-01-02T03:04:05+00:00"
    paths = ["input/trial.csv", *(output for _, output in made.values())]
    files = {
        path: {"sha256": f"{index}" * 64, "bytes": 10, "patient_level": "/" in path}
        for index, path in enumerate(paths)
    }
    return {
        "created": when,
        "package": {
            "name": "crxo-sace", "version": "9.8.7", "commit": "c0ffee", "dirty": True,
            "source_hash": "5" * 64,
        },
        "libraries": {"numpy": "1.2.3"},
        "platform": {"python": "3.11.0", "system": "Linux", "machine": "x86_64"},
        "seeds": {"bootstrap": {"entropy": 1, "spawn_key": [0]}},
        "configuration": summary["settings"],
        "input": {"name": "trial.csv", "path": "/private/trial.csv", **files["input/trial.csv"]},
        "files": files,
        "steps": [
            {"rule": rule, "inputs": inputs, "outputs": [output], "log": f"logs/{rule}.log",
             "started": when, "seconds": 1.5}
            for rule, (inputs, output) in made.items()
        ],
        "rules": {
            "clean": [], "chain": ["clean"], "comparator": ["clean"],
            "summarise": ["clean", "chain", "comparator"], "report": ["summarise"],
        },
    }  # fmt: skip


def write(folder, summary, draws):
    provenance = provenance_of(summary)
    files = write_report(summary, draws, provenance, folder)
    return Written(folder, files, summary, draws, provenance)


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A simulated trial with its truth and every sensitivity analysis. Its chains are too short."""
    trial = draw_trial()
    columns = trial.columns()
    columns["outcome"] |= {"label": "stay", "unit": "days"}
    columns["treatment"] |= {"active": "New", "control": "Usual"}
    frame = trial.frame().assign(treated=np.where(trial.cohort.treated, "New", "Usual"))
    analysis = crxo_sace.fit(
        frame,
        columns,
        simulated=True,
        sensitivity=["errors", "monotonicity", "priors", "variants", "placebo"],
        monotonicity={"harmed_shares": [0, 0.3]},
        placebo={"replicates": 2},
        **SHORT,
    )
    summary = analysis.summary | {"truth": trial.truth}
    return write(tmp_path_factory.mktemp("simulated"), summary, analysis.draws)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """The other side of every option, with markup, formulas and mathtext for each user's word."""
    trial = draw_trial(periods=3, scale="identity")
    frame = trial.frame()
    frame = frame.assign(
        cluster=HOSTILE["cluster"] + frame.cluster.astype(str),
        period=HOSTILE["period"] + frame.period.astype(str),
        treated=np.where(frame.treated, HOSTILE["active"], HOSTILE["control"]),
        x2=np.where(frame.x2 > 0, HOSTILE["level"], "other"),
        x1=frame.x1.mask(frame.index < 3),
        record=[f"PATIENT-{row}" for row in frame.index],
    ).rename(columns={"x1": HOSTILE["covariate"]})
    columns = trial.columns() | {"covariates": [HOSTILE["covariate"], "x2"], "patient": "record"}
    columns["treatment"] |= {arm: HOSTILE[arm] for arm in ("active", "control")}
    columns["outcome"] |= {"label": HOSTILE["label"], "unit": HOSTILE["unit"]}
    columns["period_order"] = [f"{HOSTILE['period']}{period}" for period in (1, 2, 3)]
    model = {"variant": "A", "errors": "mixture", "harmed_share": 0.25, "standardise": "population"}
    analysis = crxo_sace.fit(frame, columns, title=HOSTILE["title"], model=model, **SHORT)
    return write(tmp_path_factory.mktemp("hostile"), analysis.summary, analysis.draws)


@pytest.fixture(scope="session")
def many_clusters(tmp_path_factory):
    """174 tiny clusters, some missing a period, under the plainest model and the fewest draws."""
    sizes = [[0 if cluster % 10 == 0 else 5, 4] for cluster in range(174)]
    trial = draw_trial(clusters=174, sizes={"table": sizes}, covariates=(), w={"intercept": -30})
    analysis = crxo_sace.fit(
        trial.frame(),
        trial.columns(),
        model={"variant": 4},
        mcmc={"chains": 1, "iterations": 50, "burn_in": 10, "thin": 2, "sweep": "plain"},
        bootstrap={"replicates": 1},
        sensitivity=[],
    )
    return write(tmp_path_factory.mktemp("many_clusters"), analysis.summary, analysis.draws)


@pytest.fixture(scope="session")
def parallel_binary(tmp_path_factory):
    """A parallel trial with a binary outcome, by weighting alone."""
    rng = np.random.default_rng(1)
    ward = np.arange(1200) % 12
    frame = pd.DataFrame({"ward": ward, "arm": np.where(ward % 2, "Crème", "治療")})
    frame["age"] = rng.normal(60, 10, len(frame))
    frame["died"] = (rng.random(len(frame)) < np.where(ward % 2, 0.1, 0.2)).astype(int)
    frame["home"] = (rng.random(len(frame)) < np.where(ward % 2, 0.7, 0.5)).astype(int)
    columns = {
        "cluster": "ward",
        "treatment": {"column": "arm", "active": "Crème", "control": "治療"},
        "survival": {"column": "died", "alive": 0, "dead": 1},
        "outcome": {"column": "home", "type": "binary", "event": 1, "no_event": 0},
        "covariates": ["age"],
    }
    columns["outcome"]["label"] = "going home"
    analysis = crxo_sace.fit(frame, columns, estimators=["weighting"])
    return write(tmp_path_factory.mktemp("parallel_binary"), analysis.summary, analysis.draws)


@pytest.fixture(params=["simulated", "hostile", "many_clusters", "parallel_binary"])
def each_report(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def summary(simulated):
    """A copy of the simulated trial's summary, in which all checks pass, for a test to change."""
    found = copy.deepcopy(simulated.summary)
    weighting, placebo = found["weighting"], found["sensitivity"]["placebo"]
    for check in (
        *found["checks"].values(),
        *(*weighting["checks"].values(), weighting["monotonicity"]),
        *(placebo, placebo["weighting"], *placebo["models"].values()),
    ):
        check["status"] = "pass"
    return found
