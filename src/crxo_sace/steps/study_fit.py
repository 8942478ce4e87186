"""The job that fits one shard of simulated trials: CELL_JSON FIRST LAST OUTPUT."""

import sys
from pathlib import Path

from crxo_sace.study.cell import StudyCell
from crxo_sace.study.fits import write_estimates
from crxo_sace.study.fitting import fit_trial
from crxo_sace.study.shards import Shard, folder_name


def fit_shard(cell: StudyCell, shard: Shard, output: Path) -> None:
    if output.parent.name != folder_name(cell):
        sys.exit("The package's source or the pilot changed while the study ran. Run it again.")
    estimates = []
    for replicate in shard.replicates:
        found = fit_trial(cell, replicate)
        failures = dict.fromkeys(each.failure for each in found if each.failure)
        print(f"trial {replicate}: {' '.join(failures) or 'fitted'}", flush=True)
        estimates += found
    write_estimates(output, estimates)


if __name__ == "__main__":
    description, first, last, path = sys.argv[1:]
    fit_shard(StudyCell.model_validate_json(description), Shard(int(first), int(last)), Path(path))
