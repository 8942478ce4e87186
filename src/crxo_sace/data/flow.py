"""How the file's rows became the cohort: exact counts, by arm and by cluster-period."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pydantic import TypeAdapter

from crxo_sace.results.trial import ArmName, SequencePeriod

Pattern = tuple[ArmName | None, ...]


@dataclass(frozen=True)
class Arm:
    patients: int
    deaths: int
    outcome_mean: float | None  # among survivors, in the outcome's unit
    lacking_outcome: int = 0


@dataclass(frozen=True)
class ClusterPeriod:
    """A cluster-period with eligible patients, of whom `patients` are analysed."""

    cluster: str
    period: str
    arm: ArmName | None  # None if no row records it
    eligible: int
    patients: int
    deaths: int
    excluded: dict[str, int]


@dataclass(frozen=True)
class Sequence:
    """The clusters that had the same arms in the same order, those since lost included."""

    arms: Pattern
    clusters: tuple[str, ...]
    lost_clusters: tuple[str, ...]
    periods: tuple[SequencePeriod, ...]


@dataclass(frozen=True)
class Flow:
    """Each row read is a patient of the cohort, or is excluded for the first reason it meets."""

    rows_read: int
    excluded: dict[str, int]
    excluded_by_arm: dict[str, dict[str, int]]  # active, control and unknown
    arms: dict[str, Arm]
    periods: tuple[str, ...]
    cells: tuple[ClusterPeriod, ...]
    warnings: tuple[str, ...] = ()

    @property
    def patients(self) -> int:
        return sum(arm.patients for arm in self.arms.values())

    @property
    def deaths(self) -> int:
        return sum(arm.deaths for arm in self.arms.values())

    @property
    def clusters(self) -> int:
        return len({cell.cluster for cell in self.cells if cell.patients})

    @property
    def cluster_periods(self) -> int:
        return sum(cell.patients > 0 for cell in self.cells)

    @cached_property
    def lost_clusters(self) -> tuple[str, ...]:
        """Clusters with eligible patients, none of whom is analysed."""
        analysed = {cell.cluster for cell in self.cells if cell.patients}
        recorded = dict.fromkeys(cell.cluster for cell in self.cells)
        return tuple(cluster for cluster in recorded if cluster not in analysed)

    @cached_property
    def sequences(self) -> tuple[Sequence, ...]:
        """A cluster that misses a period joins the complete sequence it fits, if only one does."""
        arms_of: dict[str, dict[str, ArmName | None]] = defaultdict(dict)
        for cell in self.cells:
            arms_of[cell.cluster][cell.period] = cell.arm
        patterns = {name: tuple(map(arms.get, self.periods)) for name, arms in arms_of.items()}
        complete = {pattern for pattern in patterns.values() if None not in pattern}
        members: dict[Pattern, list[str]] = defaultdict(list)
        for cluster, pattern in patterns.items():
            members[_completed(pattern, complete)].append(cluster)
        in_order = sorted(members, key=lambda arms: (None in arms, [arm or "~" for arm in arms]))
        return tuple(self._sequence(arms, members[arms]) for arms in in_order)

    def _sequence(self, arms: Pattern, clusters: list[str]) -> Sequence:
        members = set(clusters)
        own = [cell for cell in self.cells if cell.cluster in members]
        boxes = []
        for period in self.periods:
            cells = [cell for cell in own if cell.period == period]
            excluded = sum((Counter(cell.excluded) for cell in cells), Counter[str]())
            boxes.append(
                SequencePeriod(
                    clusters=sum(cell.patients > 0 for cell in cells),
                    eligible=sum(cell.eligible for cell in cells),
                    patients=sum(cell.patients for cell in cells),
                    deaths=sum(cell.deaths for cell in cells),
                    excluded={why: excluded[why] for why in self.excluded if why in excluded},
                )
            )
        lost = tuple(cluster for cluster in self.lost_clusters if cluster in members)
        return Sequence(arms, tuple(clusters), lost, tuple(boxes))


def _completed(pattern: Pattern, complete: set[Pattern]) -> Pattern:
    if None not in pattern:
        return pattern
    fitting = [
        whole
        for whole in complete
        if all(arm in (None, other) for arm, other in zip(pattern, whole, strict=True))
    ]
    return fitting[0] if len(fitting) == 1 else pattern


def save_flow(flow: Flow, path: Path | str) -> None:
    Path(path).write_bytes(TypeAdapter(Flow).dump_json(flow, indent=1) + b"\n")


def load_flow(path: Path | str) -> Flow:
    return TypeAdapter(Flow).validate_json(Path(path).read_bytes())
