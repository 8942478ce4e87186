"""The example of docs/workflow.md: another Snakefile replaces one rule and adds another."""

import re
import sys

import pandas as pd
from workflow.runs import Folder, planned_jobs, quickly, write_trial

from crxo_sace.audit.verify import verify_folder


def test_a_user_s_own_rules_are_run_and_recorded(tmp_path, checkout):
    folder = Folder(tmp_path / "my project")
    write_trial(folder.root)
    guide = (checkout / "docs" / "workflow.md").read_text()
    files = re.findall(r"`([\w.]+)`[^`]*:\n\n```(?:snakemake|python)[^\n]*\n(.*?)```", guide, re.S)
    assert [name for name, _ in files] == ["Snakefile", "join.py", "plot.py"]
    for name, text in files:
        (folder.root / name).write_text(text)
    rows = pd.read_csv(folder.data)
    folder.data.unlink()
    admissions, outcomes = folder.root / "admissions.csv", folder.root / "outcomes.csv"
    rows[["record", "unit", "period", "arm", "x1"]].to_csv(admissions, index=False)
    rows[["record", "discharged", "stay"]][10:].to_csv(outcomes, index=False)

    def snakemake(*words):
        command = (sys.executable, "-m", "snakemake", "--cores", 2, *words)
        return planned_jobs(quickly(*command, cwd=folder.root).stdout)

    snakemake()

    cohort = folder.read("summary.json")["cohort"]
    assert cohort["rows_read"] == len(rows)
    assert cohort["patients"] == rows["x1"][10:].notna().sum()
    record = folder.read("provenance.json")
    assert record["input"] is None
    assert (record["rules"]["cohort"], record["rules"]["mortality"]) == (["clean"], ["summarise"])
    assert {"input/admissions.csv", "input/join.py", "figures/mortality.png"} <= {*record["files"]}
    verification = verify_folder(folder.out)
    assert (verification.problems, verification.unchecked) == ((), ())
    assert snakemake("--dry-run") == {}

    snakemake("--forcerun", "publish")
    assert verify_folder(folder.out) == verification

    rows[["record", "discharged", "stay"]].to_csv(outcomes, index=False)
    (folder.out / "figures" / "mortality.png").write_text("edited")
    assert verify_folder(folder.out).problems == (
        "changed: figures/mortality.png",
        f"changed: {outcomes} (the input)",
    )
    assert {"clean", "weighting", "publish", "mortality"} <= set(snakemake("--dry-run"))
