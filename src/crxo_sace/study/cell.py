"""The unit of a simulation study: one scenario, analysed with one model."""

import hashlib
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from crxo_sace.config.fitting import Model
from crxo_sace.config.section import Section
from crxo_sace.data.cohort import Cohort
from crxo_sace.simulate.pilot import PilotScenario
from crxo_sace.simulate.scenario import Scenario
from crxo_sace.simulate.trials import simulate_trial
from crxo_sace.simulate.truth import true_values

Replicates = Annotated[int, Field(ge=2, le=100_000)]
StudiedEstimator = Literal["bayes", "survivor_lmm", "weighting"]
STREAMS = ("trial", "chain", "bootstrap")


class ChainLength(Section):
    """A simulated trial gets one chain, which runs until it has drawn enough of the effect."""

    burn_in: int = Field(300, ge=0, le=100_000, description="Iterations dropped from the start.")
    ess: int = Field(400, ge=20, le=100_000, description="The effect's effective sample size.")
    most_draws: int = Field(
        7500, ge=20, le=1_000_000, description="A chain stops here, and is counted as short."
    )


class StudyCell(Section):
    """All that decides the numbers of a simulated trial, given the trial's own number."""

    scenario_name: str
    scenario: Scenario | PilotScenario
    model: Model
    chain: ChainLength
    seed: int
    estimators: tuple[StudiedEstimator, ...] = ("bayes",)
    bootstrap: int = Field(400, description="Samples for the survivor LMM.")

    @property
    def name(self) -> str:
        return f"{self.scenario_name}_model_{self.model.variant}"

    @property
    def truth(self) -> dict[str, float]:
        if isinstance(self.scenario, PilotScenario):
            return self.scenario.population.truth
        return true_values(self.scenario)

    def draw(self, replicate: int) -> Cohort:
        rng = np.random.default_rng(self.seed_of(replicate, "trial"))
        if isinstance(self.scenario, PilotScenario):
            return self.scenario.population.draw(rng)
        return simulate_trial(self.scenario, rng).cohort

    def seed_of(self, replicate: int, stream: str) -> np.random.SeedSequence:
        """The model has no part in a seed, so that models are compared on the same trials."""
        scenario = int.from_bytes(hashlib.sha256(self.scenario_name.encode()).digest()[:4])
        return np.random.SeedSequence(
            self.seed, spawn_key=(scenario, replicate, STREAMS.index(stream))
        )
