"""Outputs of earlier releases must keep opening. Never regenerate or edit the files in stored/.

format_1 is the default analysis with `--config 'mcmc={chains: 2, iterations: 200, burn_in: 100}'`,
less the files that are only for people to read, and resealed without the name of the kernel.

released.tar.xz is a whole folder that the first release made from a tiny simulated trial, less
`.snakemake`. To keep it small and general, its PNG files were drawn at 12 dots an inch and its
platform was given as Linux alone.
"""

import json
import shutil
from pathlib import Path

import pytest
from workflow.runs import Folder, edit

from crxo_sace.audit.record import read_record
from crxo_sace.audit.verify import verify_folder
from crxo_sace.config.load import parse_config
from crxo_sace.report.build import write_report
from crxo_sace.results.draws import read_draws
from crxo_sace.workflow.rerun import leaves

STORED = Path(__file__).parent / "stored" / "format_1"
SUMMARY = json.loads((STORED / "summary.json").read_text())


def test_the_record_still_verifies():
    verification = verify_folder(STORED)
    assert verification.matched == 2
    assert all(problem.startswith("removed: ") for problem in verification.problems)


def test_the_draws_still_open():
    draws = read_draws(STORED / "posterior.nc")
    assert set(draws) == set(SUMMARY["posterior"])
    assert draws["ldiff"].shape == (2, 100)
    assert draws["ldiff"].mean() == pytest.approx(SUMMARY["posterior"]["ldiff"]["mean"])


def test_the_configuration_still_means_the_same():
    stored = read_record(STORED)["configuration"]
    resolved = parse_config(stored).model_dump(mode="json") | {"data": stored["data"]}
    assert dict(leaves(stored)).items() <= dict(leaves(resolved)).items()


def test_a_report_can_still_be_drawn(tmp_path):
    record = read_record(STORED)
    write_report(SUMMARY, read_draws(STORED / "posterior.nc"), record, tmp_path)
    assert record["input"]["sha256"] in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("summary.json", ["cohort/arms/active", "posterior/ldiff", "survivor_lmm/rom", "checks"]),
        ("provenance.json", ["package", "platform", "input", "files/summary.json"]),
    ],
)
def test_no_key_has_been_removed(bayesian, name, parts):
    for part in ["", *parts]:
        before, now = json.loads((STORED / name).read_text()), bayesian.read(name)
        for key in filter(None, part.split("/")):
            before, now = before[key], now[key]
        assert set(before) <= set(now), part


def test_a_released_folder_verifies_and_takes_a_rerun(tmp_path):
    shutil.unpack_archive(STORED.parent / "released.tar.xz", tmp_path, filter="data")
    folder = Folder(tmp_path)
    verification = verify_folder(folder.out, folder.data)
    assert (verification.problems, verification.unchecked) == ((), ())
    before = folder.read("summary.json")

    edit(folder.configuration, estimators=["weighting", "bounds"])
    folder.run()

    verification = verify_folder(folder.out)
    assert (verification.problems, verification.unchecked) == ((), ())
    after = folder.read("summary.json")
    assert after["bounds"]["ldiff"] == pytest.approx(before["bounds"]["ldiff"])
    assert after["posterior"] is None
    assert not list(folder.out.rglob("*primary_1*"))
