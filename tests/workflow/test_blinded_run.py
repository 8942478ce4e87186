"""The files of a blinded run: each is marked, and none depends on the real allocation."""

import json
import re

import docx
import pandas as pd
import pytest
import xarray
import yaml
from workflow.runs import COMMAND, SNAKEMAKE, Folder, quickly, shareable_files

from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.verify import verify_folder
from data import registry

# Times, and the checksums and sizes of the files that hold times.
TIMED = ("report.html", "report.docx", "provenance.json", "steps.csv", "files.csv", "tables.xlsx")


def blinded_run(root, swapped):
    root.mkdir()
    registry.registry().to_csv(root / "trial.csv", index=False)
    schedule = registry.schedule()
    other = schedule["arm"].map({"PPI": "H2RB", "H2RB": "PPI"})
    schedule["arm"] = schedule["arm"].mask(schedule["icu"].isin(swapped), other)
    schedule.to_csv(root / "schedule.csv", index=False)
    keys = {"data": "trial.csv", "columns": registry.COLUMNS, "keep": registry.KEEP}
    keys |= {"schedule": registry.SCHEDULE | {"data": "schedule.csv"}, "estimators": ["weighting"]}
    (root / "trial.yaml").write_text(yaml.safe_dump(keys))
    Folder(root).run("--blind")
    return Folder(root)


@pytest.fixture(scope="module")
def blinded(tmp_path_factory):
    return blinded_run(tmp_path_factory.mktemp("blinded") / "trial", [])


def untimed(folder):
    """Each shareable file's content. The page, the document and the workbook show the others."""
    record = folder.read("provenance.json")
    del record["created"], record["seal"], record["package"]
    for step in record["steps"]:
        del step["started"], step["seconds"]
    found = {}
    for path in shareable_files(folder.out):
        name = path.relative_to(folder.out).as_posix()
        if path.suffix == ".log":
            found[name] = re.sub(r"^\S+|Finished in \S+", "", path.read_text())
        if path.suffix == ".log" or path.name in TIMED:
            record["files"].pop(name, None)
        else:
            found[name] = path.read_bytes()
    found["page"] = (folder.out / "report.html").read_text().partition('id="provenance"')[0]
    return found | {"record": json.dumps(record).replace(str(folder.root), "")}


def test_another_allocation_gives_the_same_files(blinded, tmp_path):
    other = blinded_run(tmp_path / "trial", ["ICU 1", "ICU 2", "ICU 4"])
    checksums = {file_checksum(each.root / "schedule.csv") for each in (blinded, other)}
    assert len(checksums) == 2
    assert untimed(other) == untimed(blinded)
    for path in shareable_files(blinded.out):
        assert not any(each[:16].encode() in path.read_bytes() for each in checksums)


def test_every_file_is_marked(blinded):
    for path in shareable_files(blinded.out):
        match path.suffix:
            case ".json":
                assert json.loads(path.read_bytes())["blind"] is True
            case ".docx":
                assert docx.Document(path).sections[0].header.paragraphs[0].text == "Blinded run"
            case ".xlsx":
                sheets = pd.read_excel(path, sheet_name=None, engine="calamine").values()
                assert all(set(each["allocation"]) == {"dummy (blinded run)"} for each in sheets)
            case ".nc":
                with xarray.open_dataset(path, group="posterior", engine="h5netcdf") as draws:
                    assert draws.attrs["blind"] == 1
            case ".png":  # drawn from the same figure
                assert path.with_suffix(".svg").is_file()
            case _:
                assert "blinded run" in path.read_text().lower(), path
    verification = verify_folder(blinded.out)
    assert verification.problems == ()
    assert verification.unchecked == (
        "A blinded run has no checksum by which to check schedule.csv.",
    )


def test_blinded_and_real_runs_never_share_a_folder(blinded, copy, tmp_path):
    assert "holds an unblinded run" in copy.run("--blind", succeed=False).stdout
    unfinished = blinded.copy_to(tmp_path / "unfinished")
    (unfinished.out / "provenance.json").unlink()
    assert "holds a blinded run" in unfinished.run(succeed=False).stdout


def test_check_and_plain_snakemake_can_be_blinded(copy):
    said = quickly(*COMMAND, "check", copy.configuration, "--blind").stdout
    assert said.startswith("BLINDED RUN")
    words = ("--dry-run", "--configfile", "trial.yaml", "--config", "blind=true")
    assert "reports/trial_blind/report.html" in quickly(*SNAKEMAKE, *words, cwd=copy.root).stdout
