"""A study laid out as the paper's is: tables that cross scenarios with models."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from crxo_sace.config.fitting import Model, Variant
from crxo_sace.config.section import Section
from crxo_sace.simulate.scenario import Scenario
from crxo_sace.study.cell import ChainLength, Replicates, StudyCell

# Labels become parts of file names.
Label = Annotated[str, BeforeValidator(str), Field(pattern=r"^[A-Za-z0-9]+$")]
VariantLabel = Annotated[Variant, BeforeValidator(str)]
Changes = dict[str, Any]


class Experiment(Section):
    """The trials behind a pair of tables, one of effects and one of strata shares."""

    effects_table: Label
    shares_table: Label
    models: tuple[VariantLabel, ...] = Field(min_length=1)
    replicates_of: dict[VariantLabel, Replicates] = Field(
        default_factory=dict, description="Replaces `replicates` for a model."
    )
    changes: Changes = Field(default_factory=dict, description="Made in every scenario.")
    changes_of: dict[Label, Changes] = Field(default_factory=dict, description="Made in one.")


@dataclass(frozen=True)
class PlacedCell:
    """A cell, and where its results go."""

    experiment: Experiment
    scenario: str
    cell: StudyCell
    replicates: int


class PaperStudy(Section):
    """`trial` is changed by each scenario and then by each experiment: see `Scenario.changed`."""

    seed: int = Field(1, ge=0)
    replicates: Replicates = 100
    trials_per_job: int = Field(100, ge=1)
    chain: ChainLength = ChainLength()
    trial: Scenario
    scenarios: dict[Label, Changes] = Field(min_length=1)
    experiments: tuple[Experiment, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _makes_distinct_cells(self) -> Self:
        for experiment in self.experiments:
            strays = {*experiment.changes_of} - {*self.scenarios}
            strays |= {*experiment.replicates_of} - {*experiment.models}
            if strays:
                raise ValueError(
                    f"table {experiment.effects_table} has no scenario or model {min(strays)}"
                )
        names = [cell.name for cell, _ in self.cells()]
        if len(set(names)) < len(names):
            raise ValueError("an `effects_table`, or a model within one, is listed twice")
        return self

    def placed_cells(self) -> Iterator[PlacedCell]:
        for experiment in self.experiments:
            for label in self.scenarios:
                scenario = self._scenario(experiment, label)
                for variant in experiment.models:
                    cell = StudyCell(
                        scenario_name=f"table_{experiment.effects_table}_scenario_{label}",
                        scenario=scenario,
                        model=Model(variant=variant),
                        chain=self.chain,
                        seed=self.seed,
                    )
                    replicates = experiment.replicates_of.get(variant, self.replicates)
                    yield PlacedCell(experiment, label, cell, replicates)

    def cells(self) -> list[tuple[StudyCell, int]]:
        """Each cell with its number of trials."""
        return [(placed.cell, placed.replicates) for placed in self.placed_cells()]

    def _scenario(self, experiment: Experiment, label: str) -> Scenario:
        try:
            return (
                self.trial.changed(**self.scenarios[label])
                .changed(**experiment.changes)
                .changed(**experiment.changes_of.get(label, {}))
            )
        except ValidationError as error:
            first = error.errors()[0]
            place = f"table {experiment.effects_table}, scenario {label}"
            key = ".".join(map(str, first["loc"]))
            raise ValueError(f"{place}: {key}: {first['msg']}") from error
