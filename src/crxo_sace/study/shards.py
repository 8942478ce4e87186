"""Cutting a cell's trials into jobs, and naming the file that each job writes."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path

from crxo_sace.audit.checksum import file_checksum
from crxo_sace.audit.source import source_hash
from crxo_sace.estimators import ESTIMATORS
from crxo_sace.simulate.pilot import PilotScenario
from crxo_sace.study.cell import StudyCell


@dataclass(frozen=True)
class Shard:
    """The trials numbered `first` to `last`, both included."""

    first: int
    last: int

    @property
    def file_name(self) -> str:
        return f"{self.first}-{self.last}.csv"

    @property
    def replicates(self) -> range:
        return range(self.first, self.last + 1)


def folder_name(cell: StudyCell) -> str:
    """A name that changes with the cell, its pilot and the code, so that no fit goes stale."""
    estimators = (ESTIMATORS.modules[name] for name in cell.estimators)
    content = cell.model_dump_json() + source_hash("crxo_sace.study.fitting", *estimators)
    if isinstance(cell.scenario, PilotScenario):
        content += str(file_checksum(cell.scenario.pilot.data))
    return f"{cell.name}.{hashlib.sha256(content.encode()).hexdigest()[:12]}"


def cut_into_shards(replicates: int, trials_per_job: int, folder: Path) -> list[Shard]:
    """Cover trials 1 to `replicates`, keeping the finished shards in `folder` however long."""
    finished: dict[int, int] = {}
    for path in folder.glob("*-*.csv"):
        start, _, end = path.stem.partition("-")
        if start.isdecimal() and end.isdecimal() and int(start) <= int(end):
            finished[int(start)] = max(int(end), finished.get(int(start), 0))

    shards, first = [], 1
    while first <= replicates:
        next_finished = min((start for start in finished if start > first), default=replicates + 1)
        last = finished.get(first, min(first + trials_per_job - 1, next_finished - 1, replicates))
        shards.append(Shard(first, last))
        first = last + 1
    return shards


def minutes_for(cell: StudyCell, shard: Shard) -> int:
    """A generous time limit for a scheduler, as if every chain ran to its longest."""
    # A bootstrap sample costs about as much as three iterations.
    each = cell.chain.burn_in + cell.chain.most_draws + 3 * cell.bootstrap
    sweeps = len(shard.replicates) * each
    return 10 + math.ceil(sweeps * (cell.scenario.expected_patients + 3000) * 3e-7 / 60)
