"""What the fast sweep learns in burn-in. Nothing here changes afterwards."""

import math
from dataclasses import dataclass

import numpy as np

from crxo_sace.estimators.bayes.model.error_floor import rounding_variance
from crxo_sace.estimators.bayes.sampler.approximation import Approximation, Window
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.scans import TUNED, Scan
from crxo_sace.estimators.bayes.sampler.state import State

# A quarter turn, 1.57, would give independent draws from a normal posterior. The real one has
# longer tails, in which a trajectory turns more slowly.
HAMILTONIAN_STEPS = 4
_LARGEST_TURN = 2.2
_FIRST_WINDOW = 8
_STATES_PER_WINDOW = 8
_NEAR_ROUNDING = 2  # within this factor of the rounding variance, a stratum may sit on ties


@dataclass
class StepSize:
    """A proposal's size, which burn-in steers toward a rate of acceptance."""

    value: float
    target: float
    largest: float
    tries: int = 0
    accepted: float = 0.0
    _unused: float | None = None

    def record(self, chance: float) -> None:
        self.tries += 1
        self.accepted += chance
        self._unused = chance

    def adapt(self) -> None:
        if self._unused is not None:
            change = (self._unused - self.target) / math.sqrt(1 + self.tries / 2)
            self.value, self._unused = min(self.value * math.exp(change), self.largest), None

    def restart(self) -> None:
        self.tries, self.accepted = 0, 0.0


class Proposals:
    """An approximation, and the sizes of the steps taken with it."""

    def __init__(self, layout: Layout) -> None:
        self.approximation: Approximation | None = None
        self.hamiltonian = StepSize(0.3, target=0.8, largest=_LARGEST_TURN / HAMILTONIAN_STEPS)
        self.variances = [StepSize(0.7, target=0.35, largest=4.0) for _ in layout.variance_groups]

    @property
    def sizes(self) -> list[StepSize]:
        return [self.hamiltonian, *self.variances]


class Tuning:
    """Proposals for all parameters, proposals without the discordant ones, and a scan."""

    def __init__(self, layout: Layout) -> None:
        self.whole, self.concordant = Proposals(layout), Proposals(layout)
        self.scan = Scan()  # until there is a normal approximation
        self.tied_error = _NEAR_ROUNDING * rounding_variance(layout.design)
        self._layout, self._window = layout, Window(layout)

    def has_stratum_on_ties(self, state: State) -> bool:
        blocks = self._layout.discordant_outcomes
        return any(math.exp(state.position[b.log_error]) < self.tied_error for b in blocks)

    def learn(self, rng: np.random.Generator, state: State, done: int, burn_in: int) -> None:
        """From iteration `done`, in windows that double in length and end at 80% of burn-in."""
        layout, sizes = self._layout, self.whole.sizes + self.concordant.sizes
        for size in sizes:
            size.adapt()
        end = last = burn_in * 4 // 5
        while end // 2 >= max(done, _FIRST_WINDOW):
            end //= 2
        if end // 2 < done <= end and (end - done) % max(end // 2 // _STATES_PER_WINDOW, 4) == 0:
            self._observe(rng, state)

        if done == end:
            self.whole.approximation = self._window.approximation(np.ones(layout.size, bool))
            self.concordant.approximation = self._window.approximation(~layout.discordant_places)
            self.scan = self._next_scan(state, settled=done >= last // 2)
            self._window = Window(layout)
            self.whole.hamiltonian.restart()
            self.concordant.hamiltonian.restart()
        if done == burn_in:
            for size in sizes:
                size.restart()

    def _observe(self, rng: np.random.Generator, state: State) -> None:
        self._window.add(rng, state)

    def _next_scan(self, state: State, settled: bool) -> Scan:
        """At the end of a window. It is `settled` in the last two."""
        return TUNED

    def statistics(self) -> dict[str, float]:
        """Each move's step size, and its rate of acceptance since burn-in."""
        names = ["hamiltonian", *(group[0].name for group in self._layout.variance_groups)]
        found = {}
        for suffix, proposals in (("", self.whole), ("_concordant", self.concordant)):
            for name, size in zip(names, proposals.sizes, strict=True):
                if size.tries:
                    found[f"step_{name}{suffix}"] = size.value
                    found[f"acceptance_{name}{suffix}"] = size.accepted / size.tries
        return found
