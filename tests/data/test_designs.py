"""Naming a trial's design, and recognising its kind of outcome."""

import numpy as np
import pandas as pd
import pytest
from data.exports import selected

from crxo_sace.data.design_kind import design_kind


def trial(sequences, size=8):
    """A cluster for each word: A is active, C is control, and a point is a missed period."""
    rows = [
        (f"S{site}", period + 1, "PPI" if arm == "A" else "H2RB")
        for site, arms in enumerate(sequences.split())
        for period, arm in enumerate(arms)
        if arm != "."
    ]
    frame = pd.DataFrame(rows * size, columns=["site", "period", "arm"])
    rng = np.random.default_rng(3)
    return frame.assign(
        id=frame.index,
        status=np.where(frame.index < len(rows) * size // 4, "Dead", "Alive"),
        los=rng.lognormal(2, 1, len(frame)).round(2),
        age=rng.integers(20, 90, len(frame)),
        sex=rng.choice(["Female", "Male"], len(frame)),
    )


@pytest.mark.parametrize(
    ("sequences", "kind"),
    [
        ("AC CA AC CA", "crossover"),
        ("AC AC AC AC AC AC AC CA", "crossover"),
        ("AC CA A. .A C. .C A. .C A. C.", "crossover"),
        ("AC CA AA CC", "crossover"),
        ("ACAC CACA .ACA AC..", "crossover"),
        ("ACAC.. .ACAC. ..ACAC ACAC..", "crossover"),
        ("CAC CCA CAC CCA CCA", "crossover"),
        ("A C A C", "parallel"),
        ("AAA CCC AA. .CC", "parallel"),
        ("AA CC " * 6 + "AC CA", "parallel"),
        ("CAA CAA CCC CCC", "parallel"),
        ("CAA C.A CCC CCC", "parallel"),
        ("CAA CCC " * 5 + "CCA", "parallel"),
        ("CAAAA CCAAA CCCAA CCCCA", "stepped_wedge"),
        ("ACCCC AACCC AAACC AAAAC", "stepped_wedge"),
        ("CAAAC CCAAA CCCAA CCCCA", "stepped_wedge"),
        ("C.AAAA CC.AAA CCC.AA CCCC.A", "stepped_wedge"),
        ("CAAA CCAA CCCA CCCC AAAA", "stepped_wedge"),
    ],
)
def test_the_design_is_named_though_clusters_stray_from_it(sequences, kind):
    assert design_kind(selected(trial(sequences))[0]) == kind


@pytest.mark.parametrize(
    "sequences",
    ["A C " * 6, "AA CC " * 6, "CA CC CC " * 4, "CAAA CCAA CCCA " * 4, "ACAC CACA " * 6],
)
def test_a_sound_trial_of_any_design_has_no_warning(sequences):
    assert selected(trial(sequences, size=20))[1].warnings == ()


def warnings_of(change, outcome=(), **settings):
    frame = trial("AC CA " * 6)
    outcome = {"column": "los", "scale": "identity", **dict(outcome)}
    flow = selected(frame.assign(los=change(frame.los)), {"outcome": outcome}, **settings)[1]
    return " ".join(flow.warnings)


def test_an_outcome_that_is_not_normal_gets_its_key():
    assert "`type: binary`" in warnings_of(lambda los: 1 + (los > 8), {"scale": "log"})
    for change in (lambda los: (los - 6).clip(lower=0), lambda los: los.clip(upper=12)):
        assert "`primary: weighting`" in warnings_of(change)
        assert "weighting" not in warnings_of(change, primary="weighting")
    assert "weighting" not in warnings_of(lambda los: (np.log(los) * 2).round() - 4)
    dropped = {"scale": "log", "nonpositive": "exclude"}
    assert "`scale: identity`" in warnings_of(lambda los: (los - 3).clip(lower=0), dropped)
