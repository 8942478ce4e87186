"""The time of a whole analysis plan at PEPTIC's size. See docs/performance.md."""

import json
import resource
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from crxo_sace.config.load import read_yaml
from crxo_sace.simulate.examples import registry
from crxo_sace.simulate.registry import write_registry

BINARY = {"type": "binary", "event": "yes", "no_event": "no"}
FURTHER_OUTCOMES = {"icu_hours": {}, "ventilator_hours": {}, "went_home": BINARY, "bleed": BINARY}


def write_plan(folder: Path) -> None:
    """The tutorial's trial in 50 units, with five outcomes and four subgroups of each."""
    registry(folder)
    write_registry(folder, units=50, admissions=29_000)
    plan = read_yaml(folder / "trial.yaml")
    plan["subgroups"] = ["sex", "sepsis", "emergency", "surgical"]
    plan["analyses"] = {
        name: {"columns": {"outcome": {"column": name, **kind}}}
        for name, kind in FURTHER_OUTCOMES.items()
    }
    (folder / "trial.yaml").write_text(yaml.safe_dump(plan))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        write_plan(folder := Path(scratch))
        command = ["-m", "crxo_sace", "run", "trial.yaml", "--out", "results", "--cores", "2"]
        began = time.monotonic()
        subprocess.run([sys.executable, *command], cwd=folder, check=True)
        wall, used = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
        patients = json.loads((folder / "results/summary.json").read_bytes())["cohort"]["patients"]
        working = Counter[str]()
        for record in folder.rglob("provenance.json"):
            for step in json.loads(record.read_bytes())["steps"]:
                working[step["rule"]] += step["seconds"]
    cpu = used.ru_utime + used.ru_stime
    print(f"{patients:,} patients: {cpu:.0f} CPU seconds, and {wall:.0f} seconds on the clock")
    print("Seconds in each rule, after its imports:", {k: round(s) for k, s in working.items()})
