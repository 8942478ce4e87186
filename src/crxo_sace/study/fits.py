"""What is kept of each simulated trial's analysis, and the CSV file that keeps it."""

import csv
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from crxo_sace.audit.atomic import atomic_path

SACE, SURVIVOR_LMM, WEIGHTING = "sace", "survivor_lmm", "weighting"
METHODS = {"bayes": SACE, "survivor_lmm": SURVIVOR_LMM, "weighting": WEIGHTING}
"""Each estimator's name in the column `method`."""
SHARES = ("pi_00", "pi_10", "pi_11")


@dataclass(frozen=True)
class TrialEstimate:
    """One method's answer for one quantity of one trial. A failed fit has rows too."""

    cell: str
    replicate: int
    method: str
    quantity: str
    estimate: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    draws: int = 0  # kept iterations, or the bootstrap samples that could be fitted
    ess: float = math.nan  # of the chain's effect, whatever the quantity
    short: bool = False  # a chain below its ESS, or a bootstrap that lost samples
    failure: str = ""


def write_rows(path: Path, rows: Iterable[dict[str, Any]], columns: Iterable[str]) -> None:
    """Write a whole CSV file or none. A missing number is an empty cell."""
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({name: "" if value != value else value for name, value in row.items()})


def write_estimates(path: Path, estimates: Iterable[TrialEstimate]) -> None:
    write_rows(path, map(asdict, estimates), (field.name for field in fields(TrialEstimate)))


def read_estimates(path: Path) -> list[TrialEstimate]:
    parse: dict[Any, Any] = {
        str: str,
        int: int,
        float: lambda text: float(text or "nan"),
        bool: lambda text: text == "True",
    }
    with path.open(encoding="utf-8", newline="") as file:
        return [
            TrialEstimate(*(parse[field.type](row[field.name]) for field in fields(TrialEstimate)))
            for row in csv.DictReader(file)
        ]
