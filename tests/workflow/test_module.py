"""The example of docs/workflow.md: another Snakefile replaces the cleaning rule and no other."""

import re
import sys

import pandas as pd
from workflow.runs import Folder, call, edit, planned_jobs, write_trial

from crxo_sace.audit.verify import verify_folder


def test_a_module_with_its_own_cleaning_rule(tmp_path, checkout):
    guide = (checkout / "docs" / "workflow.md").read_text()
    (snakefile,) = re.findall(r"```python\n(.*?use rule.*?)```", guide, re.S)
    (tmp_path / "Snakefile").write_text(snakefile)
    folder = Folder(tmp_path)
    write_trial(tmp_path)
    edit(folder.configuration, sensitivity=[])
    rows = pd.read_csv(folder.data)
    folder.data.unlink()
    rows[["record", "unit", "period", "arm", "x1"]].to_csv(tmp_path / "admissions.csv", index=False)
    rows[["record", "discharged", "stay"]][10:].to_csv(tmp_path / "outcomes.csv", index=False)
    snakemake = (sys.executable, "-m", "snakemake", "--cores", 2)

    call(*snakemake, cwd=tmp_path)

    cohort = folder.read("summary.json")["cohort"]
    assert cohort["rows_read"] == len(rows)
    assert cohort["patients"] == rows["x1"][10:].notna().sum()
    record = folder.read("provenance.json")
    assert record["input"] is None
    assert "patient_level/cleaned.csv" in record["files"]
    verification = verify_folder(folder.out)
    assert verification.problems == ()
    assert "outside crxo-sace" in verification.unchecked[0]

    rows[["record", "discharged", "stay"]].to_csv(tmp_path / "outcomes.csv", index=False)
    assert planned_jobs(call(*snakemake, "--dry-run", cwd=tmp_path).stdout)["chain"] == 2
