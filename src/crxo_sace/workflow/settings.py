"""Which settings each job is given. A step sees no others, so no others can make it stale."""

import json
from typing import Any

from crxo_sace.config.schema import COHORT_KEYS
from crxo_sace.pipeline.plan import plan_fits, seed_record
from crxo_sace.workflow.request import Request

Settings = dict[str, Any]


def job_settings(request: Request) -> dict[str, tuple[str, Settings]]:
    """Each job's rule and settings, by the job's name."""
    config = request.config
    file = {"data": config.data.name}
    whole = config.model_dump(mode="json") | file
    wording = {"columns": {"outcome": {"label", "unit"}}}
    cohort = config.model_dump(mode="json", include=set(COHORT_KEYS), exclude=wording) | file
    seeds = seed_record(config)
    rules: dict[str, Settings] = {}
    if request.generated:
        # Imported late: every other analysis would pay for the generator's libraries.
        from crxo_sace.simulate.peptic_like import SEED

        rules["simulate"] = {"seed": SEED}
        seeds = {"export": {"entropy": SEED, "spawn_key": []}, **seeds}
    rules |= {
        "clean": cohort,
        "cohort": cohort,
        "starting_variances": {},
        "comparator": {"replicates": config.bootstrap.replicates, "seed": config.mcmc.seed},
        "summarise": whole,
        "report": {"configuration": whole, "seeds": seeds},
        # The record says where the input is, so it is out of date once the input has moved.
        "publish": {"configuration": whole, "seeds": seeds, "input": str(request.folders.data)},
    }
    jobs = {rule: (rule, settings) for rule, settings in rules.items()}
    for fit in plan_fits(config):
        for chain in range(1, fit.mcmc.chains + 1):
            settings = {"fit": json.loads(fit.fingerprint), "chain": chain}
            jobs[f"chain_{fit.name}_{chain}"] = ("chain", settings)
    return jobs
