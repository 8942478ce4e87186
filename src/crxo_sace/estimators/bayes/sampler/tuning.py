"""What the fast sweep learns in burn-in. Nothing here changes afterwards."""

import math
from dataclasses import dataclass

from crxo_sace.estimators.bayes.sampler.state import State

# A quarter turn, 1.57, would give independent draws from a normal posterior. The real one has
# longer tails, in which a trajectory turns more slowly.
HAMILTONIAN_STEPS = 4
_LARGEST_TURN = 2.5
_ACCEPTANCE = 0.8
_FIRST_WINDOW = 8
_STATES_PER_WINDOW = 100


@dataclass(frozen=True)
class Scan:
    """A systematic scan: every how many iterations each update is made. 0 is never."""

    always_outcome: int = 1
    mixture: int = 1  # in place of `always_outcome`, under mixture errors
    discordant_outcomes: int = 1
    logits: int = 1
    summed_out: int = 1  # the moves that sum the strata out, and then the memberships
    hamiltonian_with_mixture: int = 1  # of those, the Hamiltonian move, which a mixture makes dear
    holds_discordant: bool = False  # whether it and the variance move leave those strata alone


START = Scan()  # until there is a normal approximation
NEAR_NORMAL = Scan(12, 4, 12, logits=240, hamiltonian_with_mixture=4)
ROUGH = Scan(2, 2, 1, logits=8)


@dataclass
class StepSize:
    """The Hamiltonian move's, which burn-in steers toward a rate of acceptance."""

    value: float = 0.3
    tries: int = 0

    def adapt(self, chance: float) -> None:
        self.tries += 1
        self.value *= math.exp((chance - _ACCEPTANCE) / (2 + self.tries / 4))
        self.value = min(self.value, _LARGEST_TURN / HAMILTONIAN_STEPS)


class Windows:
    """Stretches of burn-in that double in length. The last ends at 80% of it."""

    def __init__(self) -> None:
        self._states: list[State] = []

    def add(self, state: State, done: int, burn_in: int) -> list[State]:
        """At the end of a window, returns states spread evenly over it."""
        end = burn_in * 4 // 5
        while end // 2 >= max(done, _FIRST_WINDOW):
            end //= 2
        if end // 2 < done <= end and (end - done) % max(end // 2 // _STATES_PER_WINDOW, 1) == 0:
            self._states.append(state.copy())
        if done != end:
            return []
        states, self._states = self._states, []
        return states
