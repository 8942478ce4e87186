import shutil
import sys


def test_the_benchmark_resumes_and_rewrites_the_guide(checkout, shared, run, read_csv, tmp_path):
    shutil.copy(checkout / "docs/choosing.md", tmp_path)
    options = ("--out", "fits", "--docs", ".", "--jobs", "1", "--settings", "parallel_8")
    fit = (sys.executable, checkout / "benchmarks/planted.py", *options)
    run(*fit, "--analyses", "weighting", "--most-trials", "2")
    rows = tmp_path / "fits/weighting.jsonl"
    rows.write_text(rows.read_text()[:-9])  # as if killed while writing
    assert "2 of 2" in run(*fit, "--analyses", "weighting", "--most-trials", "3")
    refusals = (
        f'{{"setting": "parallel_8", "trial": {n}, "failure": "No.", "seconds": 0}}' for n in (1, 2)
    )
    (tmp_path / "fits/paper.jsonl").write_text("\n".join(refusals))

    assert "2 failed: No." in run(
        sys.executable, checkout / "benchmarks/planted_table.py", *options
    )
    found = {row["method"]: row for row in read_csv(tmp_path / "planted_results.csv")}
    counts = [
        (found[name]["trials"], found[name]["failed"]) for name in ("weighting", "paper", "answer")
    ]
    assert counts == [("3", "0"), ("2", "2"), ("3", "0")]
    assert float(found["gap_range"]["width"]) > float(found["weighting"]["width"])
    page = (tmp_path / "choosing.md").read_text(encoding="utf-8")
    assert page.count("| `diff` |") == 1
    assert "## Method" in page
