"""The failures that end a command with a message and no traceback."""


class CrxoError(Exception):
    """A failure whose message is written for the user."""


class InputError(CrxoError, ValueError):
    """Mistakes in a configuration or a data file, each naming its place and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ChainError(CrxoError, RuntimeError):
    """A chain that broke. The message gives the iteration and the cause."""


class EstimatorError(CrxoError):
    """Why one estimator has no results for a trial. The others still run."""

    @classmethod
    def because(cls, obstacles: list[str]) -> "EstimatorError":
        return cls(" ".join(each[0].upper() + each[1:] for each in obstacles))
