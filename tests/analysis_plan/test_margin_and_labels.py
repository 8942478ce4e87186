import numpy as np
import pytest
from analysis_plan.plans import SHORT, analyse, report_of, shown, summary_of
from weighting.trials import draw, frame_of

from crxo_sace.errors import InputError


@pytest.fixture(scope="module")
def analysis():
    frame = frame_of(draw()).rename(columns={"x": "AGE_0", "stay": "LOS_0"})
    frame["SEX_0"] = np.random.default_rng(0).choice(["F", "M"], len(frame))
    frame["ADULT_0"] = frame.index > 5
    frame.loc[:99, "AGE_0"] = None
    columns = {"outcome": {"column": "LOS_0"}, "covariates": ["AGE_0", "SEX_0"]}
    return analyse(
        frame,
        columns | {"splines": {"AGE_0": {"df": 2}}},
        estimators=["bayes", "weighting", "bounds"],
        model={"protected": "shared"},
        mcmc=SHORT,
        bootstrap={"replicates": 100},
        missing="keep",
        keep={"ADULT_0": [True]},
        subgroups=["SEX_0"],
        margin={"rom": 0.8, "ldiff": 0.3, "diff": -9},
        labels={"age_0": "Age, years", "SEX_0": r"Sex \1", "LOS_0": "stay", "ADULT_0": "adult"},
    )


def test_the_margin_gives_each_interval_s_side_and_the_posterior_s(analysis):
    margin = analysis.summary["margin"]
    assert margin["ldiff"]["intervals"] == dict.fromkeys(["bayes", "weighting", "bounds"], "below")
    assert margin["diff"]["intervals"] == {"bayes": "above", "weighting": "above", "bounds": None}
    assert margin["rom"]["intervals"]["weighting"] == "includes"
    assert 0 < margin["rom"]["probability_below"] == (analysis.draws["rom"] < 0.8).mean() < 1
    assert (margin["diff"]["probability_below"], margin["diff"]["probability_above"]) == (0, 1)
    tables, _, text = report_of(analysis.summary, analysis.draws)
    positions = {row[-1] for row in shown(tables["margin"])}
    assert positions == {"Wholly below 0.3", "Includes 0.8", "Wholly above −9"}
    assert "below −9 is below 1%, and that of a value above it is above 99%" in text


def test_without_the_bayesian_model_a_margin_has_no_probability():
    margin = summary_of(frame_of(draw()), margin={"rom": 1.1})["margin"]["rom"]
    assert (margin["probability_below"], margin["intervals"]) == (None, {"weighting": "below"})


@pytest.mark.parametrize(
    ("margin", "message"),
    [({"odds_ratio": 2}, "use ldiff or rom or diff"), ({"rom": -0.05}, "positive")],
)
def test_a_margin_must_suit_a_contrast(margin, message):
    with pytest.raises(InputError, match=message):
        analyse(frame_of(draw()), margin=margin)


def test_a_margin_for_a_risk_is_not_given_in_percentage_points():
    frame = frame_of(draw()).assign(home=lambda rows: (rows["stay"] < 8) * 1)
    outcome = {"column": "home", "type": "binary", "event": 1, "no_event": 0}
    with pytest.raises(InputError, match=r"5 points as 0\.05"):
        analyse(frame, {"outcome": outcome}, margin={"diff": -5})


def test_labels_replace_the_columns_names_in_every_table_and_figure(analysis):
    tables, pictures, _ = report_of(analysis.summary, analysis.draws)
    texts = [text for each in pictures.values() for text in (each.title, each.caption, each.alt)]
    for table in tables.values():
        texts += [table.legend, *(row.group for row in table.rows)]
        for row in shown(table):
            texts += [text for text, at in zip(row, table.columns, strict=True) if at.heading]
    assert [text for text in texts if "_0" in text] == []
    assert {"Age, years, mean (SD)", r"treatment:Sex \1=M", "Age, years (curve 1)"} <= set(texts)
    assert {"Excluded: not eligible (adult)", "Age, years missing=yes"} <= set(texts)
