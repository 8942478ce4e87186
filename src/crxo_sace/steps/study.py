"""The jobs that gather a study's shards into its tables and figures."""

import argparse
from pathlib import Path

from crxo_sace.audit.atomic import write_json
from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.source import package_hash
from crxo_sace.report.study_paper import write_paper_results
from crxo_sace.report.study_plan import write_plan_results
from crxo_sace.study.comparison import read_published
from crxo_sace.study.fits import TrialEstimate, read_estimates, write_estimates
from crxo_sace.study.paper import PaperStudy
from crxo_sace.study.plan import Plan
from crxo_sace.study.results import paper_rows, plan_rows, wanted_estimates


def gather(study: PaperStudy | Plan, shards: list[Path], stem: Path) -> list[TrialEstimate]:
    """Join the shards in STEM_fits.csv, and say in STEM_settings.json what made them."""
    estimates = wanted_estimates(study, (row for path in shards for row in read_estimates(path)))
    write_estimates(stem.with_name(f"{stem.name}_fits.csv"), estimates)
    record = {
        "format": 1,
        "simulated": True,
        "source_hash": package_hash(),
        # A path belongs to one machine, and `recode` and `keep` can quote patients' values.
        "settings": study.model_dump(mode="json", exclude={"pilot": {"data", "recode", "keep"}}),
    }
    if isinstance(study, Plan) and study.pilot:
        record["pilot_checksum"] = file_checksum(study.pilot.data)
    write_json(stem.with_name(f"{stem.name}_settings.json"), record)
    return estimates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("paper", "plan"))
    parser.add_argument("--settings", required=True, help="the study, as JSON")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--published", type=Path, nargs="?")
    parser.add_argument("--shards", type=Path, nargs="+", required=True)
    arguments = parser.parse_args()
    out = arguments.out
    if arguments.kind == "plan":
        plan = Plan.model_validate_json(arguments.settings)
        write_plan_results(plan, plan_rows(plan, gather(plan, arguments.shards, out / "plan")), out)
        return
    study = PaperStudy.model_validate_json(arguments.settings)
    rows = paper_rows(study, gather(study, arguments.shards, out / "simulation"))
    published = read_published(arguments.published) if arguments.published else {}
    write_paper_results(rows, published, out)


if __name__ == "__main__":
    main()
