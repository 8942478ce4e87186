"""A small trial, and ways of sending it through the readers."""

import numpy as np
import pandas as pd
import pytest

from crxo_sace.config.load import parse_config
from crxo_sace.data.clean import clean_file, clean_frame
from crxo_sace.data.description import describe_cohort
from crxo_sace.errors import InputError
from crxo_sace.pipeline.cohort import analysable_cohort

SITES = ["Cork", "Graz", "Île Nord", "Malmö", "Oslo", "Perth, WA", "St Mary's", "Zürich"]

COLUMNS = {
    "cluster": "site",
    "period": "period",
    "treatment": {"column": "arm", "active": "PPI", "control": "H2RB"},
    "survival": {"column": "status", "alive": "Alive", "dead": "Dead"},
    "outcome": {"column": "los"},
    "covariates": ["age", "sex"],
    "patient": "id",
}


def patients():
    """8 sites, 2 periods and 12 patients in each. Of every four, the last dies."""
    rng = np.random.default_rng(1)
    row = np.arange(192)
    site, period = row // 24, row // 12 % 2
    died = row % 4 == 3
    return pd.DataFrame(
        {
            "id": [f"P{7000 + number}" for number in row],
            "site": np.array(SITES)[site],
            "period": period + 1,
            "arm": np.where((site + period) % 2, "PPI", "H2RB"),
            "status": np.where(died, "Dead", "Alive"),
            "los": np.where(died, np.nan, rng.lognormal(2, 1, row.size).round(2)),
            "age": rng.integers(20, 90, row.size),
            "sex": rng.choice(["Female", "Male"], row.size),
        }
    )


def changed(rows, column, value, frame=None):
    frame = (patients() if frame is None else frame).astype({column: object})
    frame.loc[rows, column] = value
    return frame


def configured(data="DataFrame", columns=None, **settings):
    return parse_config({"data": data, "columns": COLUMNS | (columns or {}), **settings})


def selected(source, columns=None, **settings):
    """The cohort and flow of a DataFrame or a file."""
    if isinstance(source, pd.DataFrame):
        config = configured(columns=columns, **settings)
        return analysable_cohort(clean_frame(source, config), config)
    config = configured(source, columns, **settings)
    return analysable_cohort(clean_file(config), config)


def refusal(source, columns=None, **settings):
    with pytest.raises(InputError) as raised:
        selected(source, columns, **settings)
    return raised.value


def assert_same(one, other, labels=True):
    for name in ("cluster", "period", "treated", "survived", "outcome", "x", "censored"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)
    assert one.covariates == other.covariates
    if labels:
        assert (one.cluster_labels, one.period_labels) == (
            other.cluster_labels,
            other.period_labels,
        )


def counts(flow):
    return describe_cohort(flow).model_dump(mode="json")
