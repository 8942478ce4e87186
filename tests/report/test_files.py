"""What is written: the page, its tables and its figures."""

import csv
import re
from functools import reduce
from operator import getitem

import matplotlib
import numpy as np
import pytest
import yaml
from PIL import Image
from report.reading import HOSTILE

from crxo_sace.report.build import write_report
from crxo_sace.report.digits import Rounded
from crxo_sace.report.figures import canvas
from crxo_sace.report.figures.chains import rank_counts
from crxo_sace.report.figures.forest import Line, draw_panels
from crxo_sace.report.figures.rules import direct_steps
from crxo_sace.report.names import FILES
from crxo_sace.report.table import Row, Table, number_cell, text_cell, text_column, write_csv


def test_each_table_and_figure_of_the_page_has_its_files(each_report):
    ids = [attributes["id"] for _, attributes in each_report.tags if "id" in attributes]
    assert len(ids) == len(set(ids))

    def shown(kind):
        return sorted(each.removeprefix(kind) for each in ids if each.startswith(kind))

    assert shown("table-") == each_report.names("tables", "csv")
    assert shown("figure-") == each_report.names("figures", "svg")
    assert shown("figure-") == each_report.names("figures", "png")
    assert set(each_report.files) == {p for p in each_report.folder.rglob("*") if p.is_file()}
    for path in each_report.files:
        assert any(path.relative_to(each_report.folder).match(each) for each in FILES), path
    links = {attributes["href"] for tag, attributes in each_report.tags if tag == "a"}
    assert links <= {f"#{each}" for each in ids}


def test_each_check_and_sensitivity_analysis_is_shown(simulated):
    for name, check in simulated.summary["checks"].items():
        assert f"check_{name}" in simulated.names("figures", "svg")
        assert check["message"].replace("`", "") in simulated.text
    for name in ("errors", "monotonicity", "priors", "variants", "placebo"):
        assert f"sensitivity_{name}" in simulated.names("figures", "svg")
        assert simulated.table(f"sensitivity_{name}")


def test_the_weighting_tables_hold_the_summarys_numbers_exactly(each_report):
    weighting = each_report.summary["weighting"]
    rows = {row["quantity"]: row for row in each_report.table("weighting")}
    assert {"diff", "means.active", "pi_10", "survival_score.diff"} <= rows.keys()
    pairs = [(row, reduce(getitem, key.split("."), weighting)) for key, row in rows.items()]
    pairs += zip(each_report.table("weighting_gap"), weighting["gap"]["grid"], strict=True)
    pairs += zip(each_report.table("weighting_harm"), weighting["harm"], strict=True)
    for row, figures in pairs:
        assert {key: float(row[key]) if row[key] else None for key in figures} == figures


@pytest.mark.parametrize("each_report", ["simulated", "hostile", "many_clusters"], indirect=True)
def test_the_tables_hold_the_summarys_numbers_exactly(each_report):
    summary = each_report.summary
    rows = each_report.table("parameters") + each_report.table("coefficients")
    assert len(rows) == len(summary["posterior"])
    for row, (quantity, figures) in zip(
        sorted(rows, key=lambda row: row["quantity"]),
        sorted(summary["posterior"].items()),
        strict=True,
    ):
        assert row["quantity"].replace("'=", "=") == quantity
        row["mean"] = row["estimate"]
        assert {key: float(row[key]) if row[key] else None for key in figures} == figures

    effect = summary["effect"]
    comparator = {row["quantity"]: row for row in each_report.table("results")}[
        f"survivor_lmm.{effect}"
    ]
    for key, value in summary["survivor_lmm"][effect].items():
        assert float(comparator[key]) == value
    for key, value in summary["bounds"][effect].items():
        assert float(each_report.table("bounds")[0][key]) == value


def test_the_flow_adds_up(each_report):
    cohort = each_report.summary["cohort"]
    read, *excluded, analysed = each_report.table("exclusions")
    assert int(read["all"]) - sum(int(row["all"]) for row in excluded) == int(analysed["all"])
    assert int(read["active"]) + int(read["control"]) == cohort["rows_read"]
    flow = each_report.table("flow")
    assert sum(int(row["analysed"]) for row in flow) == cohort["patients"]
    assert sum(int(row["clusters"]) for row in flow) == cohort["cluster_periods"]
    for row in each_report.table("mortality"):
        assert int(row["deaths"]) == cohort["arms"][row["arm"]]["deaths"]


def test_simulated_data_are_marked_everywhere_and_real_data_nowhere(each_report):
    simulated = each_report.summary["simulated"]
    assert ("No patient here is real" in each_report.text) == simulated
    for name in each_report.names("tables", "csv"):
        assert {row.get("data") for row in each_report.table(name)} == {
            "simulated" if simulated else None
        }
    for name in each_report.names("figures", "svg"):
        assert ("Simulated data" in each_report.labels(name)) == simulated
        with Image.open(each_report.folder / "figures" / f"{name}.png") as image:
            corner = image.crop((image.width - 250, image.height - 40, *image.size)).convert("L")
        assert (np.min(corner) < 255) == simulated


def test_the_truth_stands_beside_the_estimates(simulated):
    truths = {row["quantity"]: row["truth"] for row in simulated.table("results")}
    for quantity in ("ldiff", "rom", "pi_10", "var_cluster_11"):
        assert float(truths[quantity]) == simulated.summary["truth"][quantity]
    assert "True value" in simulated.labels("estimates")


def test_quantities_that_the_data_cannot_estimate_say_so(simulated, hostile):
    assert all(note in simulated.text for note in simulated.summary["notes"].values())
    assert "var_cluster_10" in simulated.summary["notes"]
    assert "The shares describe this trial's patients" in simulated.text
    assert "The shares describe this trial's patients" not in hostile.text
    rows = simulated.table("parameters") + simulated.table("coefficients")
    notes = {row["quantity"]: row.get("note") for row in rows}
    assert simulated.summary["notes"].items() <= notes.items()
    assert not notes["var_error_11"]


def test_provenance_is_readable_and_names_no_local_path(simulated):
    assert "c0ffee, with uncommitted changes" in simulated.text
    assert "/private" not in simulated.text
    assert set(simulated.provenance["rules"]) <= set(simulated.labels("rules"))
    checksums = {row["file"]: row["sha256"] for row in simulated.table("files")}
    assert checksums == {
        path: file["sha256"] for path, file in simulated.provenance["files"].items()
    }
    assert direct_steps(simulated.provenance["rules"])["summarise"] == ["chain", "comparator"]


def test_every_figure_has_alternative_text(each_report):
    images = [attributes for tag, attributes in each_report.tags if tag == "img"]
    assert len(images) == len(each_report.names("figures", "svg"))
    assert all(len(image["alt"]) > 40 for image in images)


def test_no_missing_value_is_printed_as_python(each_report):
    prose = each_report.text.split("The resolved configuration")[0]
    assert not re.findall(r"\b(?:None|nan|inf)\b", prose)


def test_users_text_stays_text_on_the_page(hostile):
    assert not {tag for tag, _ in hostile.tags} & {"script", "b", "i", "u", "svg"}
    assert not [name for _, attributes in hostile.tags for name in attributes if name[:2] == "on"]
    for role in HOSTILE.keys() - {"cluster"}:
        assert HOSTILE[role] in hostile.text


def test_users_text_stays_text_in_figures(hostile):
    for name in hostile.names("figures", "svg"):
        tags = {element.tag.rpartition("}")[2] for element in hostile.svg(name).iter()}
        assert not tags & {"script", "img", "b", "i", "u"}
    assert f"Difference in means ({HOSTILE['unit']})" in hostile.labels("estimates")
    assert f"Period {HOSTILE['period']}1" in hostile.labels("design")


def test_control_characters_do_not_break_an_svg():
    estimate = Line("a\x0bb\x00c\nd", [], Rounded(0.1, 0.0, 0.2, 1))
    with canvas.house_style():
        svg = canvas.as_svg(draw_panels({"x\x1by": [estimate]}, None, 6.8), "t\x01", "d\x02")
    assert b">a b c d<" in svg
    assert not re.search(rb"[\x00-\x08\x0b-\x1f]", svg)


def test_chinese_labels_are_drawn_and_not_boxed():
    def drawn(label):
        with canvas.house_style():
            figure = draw_panels({"x": [Line(label, [], Rounded(0.1, 0.0, 0.2, 1))]}, None, 6.8)
            canvas.add_missing_font(figure)
            return canvas.as_png(figure)

    # A missing character is drawn as one box for its whole script.
    assert drawn("质子泵") != drawn("抑制剂")


def test_a_label_of_wide_characters_is_cut_to_its_space():
    assert len(canvas.clipped("治" * 50, 1.0, size=9)) == 8
    assert canvas.clipped("a" * 14, 1.0, size=9) == "a" * 14


def test_no_cell_is_a_formula(hostile):
    for path in (hostile.folder / "tables").glob("*.csv"):
        for delimiter in ",;":
            for row in csv.reader(path.read_text("utf-8").splitlines(), delimiter=delimiter):
                for cell in row:
                    assert not re.match(r"\s*(?:[=+@]|-[^\d])", cell), (path.name, cell)
    assert f"'{HOSTILE['covariate']}" in [row["label"] for row in hostile.table("coefficients")]


@pytest.mark.parametrize("text", ["=1", " +1", "\t@a", "-1+1", "a\n=1"])
def test_formulas_are_disarmed_and_negative_numbers_kept(tmp_path, text):
    columns = [text_column("A", "a"), text_column("B", "b")]
    table = Table("t", "T", columns, [Row([text_cell(text), number_cell(-0.25)])])
    write_csv(table, tmp_path / "t.csv", simulated=False)
    with (tmp_path / "t.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["a"] != text
    assert row["a"].replace("'", "") == text
    assert row["b"] == "-0.25"


def test_no_patient_identifier_is_written(hostile):
    assert not [path for path in hostile.files if b"PATIENT-" in path.read_bytes()]


def test_the_same_input_gives_the_same_bytes_whatever_the_users_matplotlibrc(
    parallel_binary, tmp_path, monkeypatch
):
    first = parallel_binary
    monkeypatch.setattr("time.time", lambda: 1e9)
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight", "axes.grid": True}):
        again = write_report(first.summary, first.draws, first.provenance, tmp_path)
    for one, other in zip(first.files, again, strict=True):
        assert one.read_bytes() == other.read_bytes(), one.name


def test_ranks_show_a_stray_chain_and_are_not_fooled_by_ties():
    rng = np.random.default_rng(1)
    tied = rng.integers(2, size=(4, 4000)).astype(float)
    # A bin's count is binomial(800, 1/4): five standard errors are 0.31 of its mean.
    assert np.abs(rank_counts(tied) - 1).max() < 0.31
    stray = rng.normal(size=(4, 4000)) + np.array([[0], [0], [0], [100]])
    assert rank_counts(stray)[3].tolist() == [0] * 15 + [4] * 5


def test_the_citation_file_credits_the_methods_authors_and_this_version(checkout):
    citation = yaml.safe_load((checkout / "CITATION.cff").read_text(encoding="utf-8"))
    authors = [author["family-names"] for author in citation["preferred-citation"]["authors"]]
    assert authors == ["Isenberg", "Harhay", "Forbes", "Young", "Li", "Mitra"]
    assert f'version = "{citation["version"]}"' in (checkout / "pyproject.toml").read_text()
