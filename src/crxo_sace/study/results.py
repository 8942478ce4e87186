"""The result tables of a study: one row for each cell, method and quantity."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from crxo_sace.study.cell import StudyCell
from crxo_sace.study.characteristics import NO_EFFECT, Characteristics, characterise
from crxo_sace.study.fits import TrialEstimate
from crxo_sace.study.paper import PaperStudy
from crxo_sace.study.plan import Plan

Estimates = dict[str, dict[tuple[str, str], list[TrialEstimate]]]


@dataclass(frozen=True)
class PaperRow:
    cell: str
    table: str
    scenario: str
    model: str
    quantity: str
    result: Characteristics

    @property
    def key(self) -> tuple[str, str, str, str]:
        return self.table, self.scenario, self.model, self.quantity


@dataclass(frozen=True)
class PlanRow:
    clusters: int
    patients: int  # expected
    method: str
    quantity: str
    result: Characteristics
    failure: str  # the commonest reason, if any fit failed


def wanted_estimates(
    study: PaperStudy | Plan, estimates: Iterable[TrialEstimate]
) -> list[TrialEstimate]:
    """Those of the trials that the study asks for, in an order that no sharding can change."""
    replicates = {cell.name: count for cell, count in study.cells()}
    place = {name: index for index, name in enumerate(replicates)}
    wanted = (each for each in estimates if each.replicate <= replicates[each.cell])
    return sorted(wanted, key=lambda each: (place[each.cell], each.replicate))


def paper_rows(study: PaperStudy, estimates: Iterable[TrialEstimate]) -> list[PaperRow]:
    """In the order of the paper's tables. A cell without a trial has no row."""
    grouped = _group(estimates)
    tables: dict[str, list[PaperRow]] = defaultdict(list)
    for placed in study.placed_cells():
        experiment, variant = placed.experiment, placed.cell.model.variant
        for _, quantity, result in _characterise(placed.cell, grouped):
            table = experiment.effects_table if quantity in NO_EFFECT else experiment.shares_table
            row = PaperRow(placed.cell.name, table, placed.scenario, variant, quantity, result)
            tables[table].append(row)
    return [row for rows in tables.values() for row in rows]


def plan_rows(plan: Plan, estimates: Iterable[TrialEstimate]) -> list[PlanRow]:
    """Every method is judged against the SACE, which is what the trial sets out to estimate."""
    grouped = _group(estimates)
    return [
        PlanRow(
            cell.scenario.clusters,
            round(cell.scenario.expected_patients),
            method,
            quantity,
            result,
            _commonest_failure(grouped[cell.name][method, quantity]),
        )
        for cell, _ in plan.cells()
        for method, quantity, result in _characterise(cell, grouped)
    ]


def _commonest_failure(estimates: list[TrialEstimate]) -> str:
    counts = Counter(each.failure for each in estimates if each.failure)
    return max(counts, key=counts.__getitem__, default="")


def _group(estimates: Iterable[TrialEstimate]) -> Estimates:
    grouped: Estimates = defaultdict(lambda: defaultdict(list))
    for each in estimates:
        grouped[each.cell][each.method, each.quantity].append(each)
    return grouped


def _characterise(
    cell: StudyCell, grouped: Estimates
) -> Iterator[tuple[str, str, Characteristics]]:
    truth = cell.truth
    for (method, quantity), estimates in grouped[cell.name].items():
        yield method, quantity, characterise(estimates, truth[quantity])
