"""The sentences say what the numbers say."""

import math
import re

import pytest
from report.reading import prose

from crxo_sace.pipeline.answer import choose_answer
from crxo_sace.report.blocks import Paragraph, Picture, References, Verdict
from crxo_sace.report.sections.answer import RULE, answer_section
from crxo_sace.report.sections.estimand import estimand_section
from crxo_sace.report.sections.methods import methods_section
from crxo_sace.report.sections.results import results_section
from crxo_sace.report.sections.sensitivity import sensitivity_section
from crxo_sace.report.sections.trial import trial_section
from crxo_sace.report.table import Table, rectangle
from crxo_sace.report.view import View
from crxo_sace.results.summary import Summary


def view(summary):
    """With the answer that the pipeline would give, once a test has changed the summary."""
    typed = Summary.model_validate(summary)
    return View(typed.model_copy(update={"answer": choose_answer(typed)}))


def set_posterior(summary, quantity, mean, lower, upper):
    sd = (upper - lower) / 4
    figures = {"mean": mean, "lower": lower, "upper": upper, "sd": sd, "mcse": sd / 99}
    summary["posterior"][quantity] |= figures


def first(section, kind):
    return next(block for block in section.blocks if isinstance(block, kind))


def headline(summary):
    lead = answer_section(view(summary)).blocks[0]
    assert lead.style == "lead"
    return lead.text


def methods(written):
    return prose(methods_section(view(written.summary), written.provenance)).split("This text")[0]


@pytest.fixture
def fallback(summary):
    """The primary fit fails, and weighting finds stays 10% shorter."""
    summary["checks"]["outcome_shape"]["status"] = "fail"
    limits = dict(
        zip(("estimate", "lower", "upper"), map(math.log, (0.9, 0.85, 0.95)), strict=True)
    )
    summary["weighting"]["ldiff"] |= limits | {"p": 0.0004}
    summary["weighting"]["gap"] |= {"tipping": -0.5, "residual_sd": 0.8, "exposure": 0.125}
    return summary


@pytest.mark.parametrize(
    ("ratio", "point", "limits"),
    [
        ((1.063, 1.008, 1.118), "6.3% higher", "0.8% higher to 11.8% higher"),
        ((0.9, 0.85, 1.02), "10.0% lower", "15.0% lower to 2.0% higher"),
        ((0.9999, 0.95, 1.05), "under 0.1% lower", "5.0% lower to 5.0% higher"),
        (
            (20, 1e-200, 1e200),
            "20 times higher",
            "over 1,000 times lower to over 1,000 times higher",
        ),
    ],
)
def test_the_headline_gives_the_answer_in_the_right_direction(summary, ratio, point, limits):
    set_posterior(summary, "ldiff", *map(math.log, ratio))
    assert (
        f"geometric mean stay is estimated to be {point} with New than with Usual "
        f"(95% credible interval {limits})."
    ) in headline(summary)


def test_the_identity_scale_gives_a_difference_in_the_unit(hostile):
    unit = hostile.summary["settings"]["columns"]["outcome"]["unit"]
    assert view(hostile.summary).change(-2.54, 1) == f"2.5 {unit} lower"


def test_a_binary_outcome_in_a_parallel_trial_has_its_own_words(parallel_binary):
    risk = parallel_binary.summary["weighting"]["diff"]["estimate"]
    assert (
        f"the probability of going home is estimated to be {100 * risk:.1f} percentage points"
    ) in headline(parallel_binary.summary)
    text = parallel_binary.text.split("Provenance")[1].split("Isenberg D")[0]
    assert "in a parallel cluster-randomised trial" in parallel_binary.text
    assert "Odds ratio" in text
    for absent in ("crossover", "cluster-period", "posterior", "errors", "geometric", "Not run"):
        assert absent not in text


def test_it_says_when_the_contrasts_conclude_differently(summary):
    set_posterior(summary, "rom", 1.05, 0.99, 1.11)
    set_posterior(summary, "ldiff", 0.06, 0.01, 0.11)
    text = prose(answer_section(view(summary)))
    assert "The contrasts differ on whether there is an effect" in text
    assert "A limit rounds to no effect" not in text
    set_posterior(summary, "ldiff", 0.06, 0.0002, 0.11)
    assert "A limit rounds to no effect" in prose(answer_section(view(summary)))


def test_a_short_run_still_gives_whole_percentages(summary):
    summary["posterior"]["ldiff"].update(mean=0.055, lower=-0.189, upper=0.26, sd=0.12, mcse=0.02)
    expected = "6% higher with New than with Usual (95% credible interval 17% lower to 30%"
    assert expected in headline(summary)


def test_a_primary_analysis_that_passes_leads(summary):
    section = answer_section(view(summary))
    assert first(section, Verdict).status == "pass"
    assert "every check passed" in prose(section)
    assert RULE in prose(section)


def test_weighting_leads_when_the_primary_fit_fails(fallback):
    expected = "10.0% lower with New than with Usual (95% confidence interval 15.0% lower to 5.0%"
    assert expected in headline(fallback)
    text = prose(answer_section(view(fallback)))
    assert "The primary analysis failed a check, so this estimate is from weighting." in text
    assert "fails the check of outcome shape" in text
    assert "p < 0.001" in text
    # Half of an SD of 0.8 is a ratio of exp(-0.4), which is 0.67.
    assert "would change if protected patients' geometric mean stay were 33% lower" in text
    assert "Do not rely" not in text
    assert "mixture" not in text
    assert "we report the estimate from weighting" in prose(methods_section(view(fallback), {}))


def test_it_gives_the_gap_that_would_explain_a_difference(fallback):
    set_posterior(fallback, "ldiff", math.log(0.9) - 0.1, -0.25, -0.15)
    # A difference of 0.1 over an exposure of 0.125 is 0.8, and exp(0.8) is 2.23.
    expected = "would agree if protected patients' geometric mean stay were 123% higher"
    assert expected in prose(answer_section(view(fallback)))


def test_the_gap_is_the_harmed_patients_where_survival_is_lower_on_the_active_arm(fallback):
    set_posterior(fallback, "ldiff", math.log(0.9) - 0.1, -0.25, -0.15)
    fallback["weighting"]["gap"]["exposure"] = -0.125
    text = prose(answer_section(view(fallback)))
    assert text.count("patients who survive only with Usual (harmed patients)") == 1
    assert "would change if harmed patients' geometric mean stay were 33% lower" in text
    # The contrast falls if control's always-survivors stay longer, so the harmed stay less long.
    assert "would agree if harmed patients' geometric mean stay were 55% lower" in text
    assert "if protected" not in text + prose(sensitivity_section(view(fallback)))


def test_the_first_screen_says_when_clusters_count_equally(fallback):
    assert "equally" not in prose(answer_section(view(fallback)))
    fallback["weighting"]["average"] = "cluster"
    assert "Clusters count equally" in prose(answer_section(view(fallback)))


def test_the_harm_range_leads_when_monotonicity_is_contradicted(fallback):
    fallback["weighting"]["monotonicity"]["status"] = "fail"
    for step, lower in zip(fallback["weighting"]["harm"], range(100), strict=False):
        step |= {"lower": math.log(0.8 if lower == 2 else 0.9), "upper": math.log(1.05)}
    assert "no single estimate" in headline(fallback)
    assert "from 20.0% lower to 5.0% higher" in headline(fallback)
    assert "Weighting, harm analysis" in first(answer_section(view(fallback)), Picture).alt


def test_no_number_leads_when_no_estimate_holds(fallback):
    fallback["weighting"]["checks"]["weights"]["status"] = "fail"
    assert headline(fallback).startswith("No estimate")
    assert first(answer_section(view(fallback)), Verdict).status == "fail"


@pytest.mark.parametrize("status", ["pass", "fail"])
def test_a_summary_without_an_answer_leads_only_with_a_fit_that_passes(summary, status):
    summary |= {"answer": None, "weighting": None}
    summary["sensitivity"]["placebo"]["models"]["normal"]["status"] = status
    lead = answer_section(View(Summary.model_validate(summary))).blocks[0].text
    assert lead.startswith("No estimate") == (status == "fail")


def test_an_unknown_estimator_is_in_the_table_and_the_plot(summary):
    interval = {"estimate": 0.5, "lower": 0.25, "upper": 0.75}
    toy = {"label": "Toy", "assumption": "luck", "ldiff": interval}
    typed = Summary.model_validate(summary | {"toy": toy})
    settings = typed.settings.model_copy(update={"estimators": (*typed.settings.estimators, "toy")})
    shown = View(typed.model_copy(update={"settings": settings}))
    assert "Toy. Assumes luck: 0.50 (0.25 to 0.75)" in first(answer_section(shown), Picture).alt
    (row,) = (row for row in first(results_section(shown), Table).rows if "Toy" in row.group)
    assert [cell.text for cell in row.cells[1:4]] == ["toy.ldiff", "0.50", "0.25 to 0.75"]


def test_unknown_sensitivity_analyses_are_drawn_by_their_type(summary):
    summary["sensitivity"] = {
        "links": summary["sensitivity"]["variants"] | {"subject": "the link", "disagrees": True},
        "hunch": {"subject": "a hunch", "message": "All is well."},
    }
    section = sensitivity_section(view(summary))
    drawn = [
        type(each) for each in section.blocks if getattr(each, "name", "") == "sensitivity_links"
    ]
    assert drawn == [Picture, Table]
    assert section.blocks[-1] == Paragraph("All is well.", "message")
    assert "The result depends on the link." in prose(answer_section(view(summary)))
    assert "we examined a hunch" in prose(methods_section(view(summary), {}))


def test_what_was_left_out_is_given_with_its_reason(summary):
    summary |= {"bounds": None, "left_out": {"bounds": "Too odd."}}
    summary["sensitivity_left_out"] = {"errors": "No chain ran."}
    assert "Too odd." in prose(results_section(view(summary)))
    assert "No chain ran." in prose(sensitivity_section(view(summary)))


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        (0, "patient who would survive with Usual would die with New"),
        (1, "patient who would survive with New would die with Usual"),
        (0.125, "12.5%"),
    ],
)
def test_the_survival_assumption_follows_the_harmed_share(summary, share, expected):
    summary["settings"]["model"]["harmed_share"] = share
    assert expected in prose(estimand_section(view(summary)))
    assert expected in prose(methods_section(view(summary), {}))


@pytest.mark.parametrize(
    ("lower", "expected"), [(0.2, "higher with New is 80%"), (1.0, "lower with New is above 99%")]
)
def test_the_probability_is_that_of_the_direction_named(summary, lower, expected):
    summary["sampling"]["probability_lower"] = lower
    assert expected in prose(results_section(view(summary)))


def test_bare_codes_are_named_by_their_role(many_clusters):
    assert "active treatment (1) against control (0)" in many_clusters.text


def test_the_methods_follow_the_default_analysis(simulated):
    text = methods(simulated)
    for phrase in (
        "The data were simulated.",
        "(their Model 1)",
        "on x1, x2, x3 and period, with random effects for cluster.",
        "combined with Hamiltonian",
        "2 chains of 60 iterations, discarding the first 20 (80 draws in all)",
        "inverse gamma with shape 0.001 and rate 0.001, truncated at a variance of 25",
        "standardised covariates",
        "from 0% to 30%",
        "Model 3, Model 4 and Model A",
        "repeated the Bayesian model and weighting within one arm under 2 dummy assignments",
        "a t distribution on 7 degrees of freedom",
        "crxo-sace 9.8.7",
    ):
        assert phrase in text


def test_the_methods_follow_the_plainest_analysis(many_clusters):
    text = methods(many_clusters)
    assert "on period, with no random effects" in text
    assert "1 chain of 50 iterations, discarding the first 10 and keeping one in 2" in text
    for absent in (
        "Hamiltonian",
        "interaction",
        "standardised covariates",
        "mixture",
        "sensitivity",
        "simulated",
    ):
        assert absent not in text


def test_the_methods_follow_the_extended_model(hostile):
    text = methods(hostile)
    for phrase in (
        "an extension of",
        "(their Model A)",
        "25% of",
        "Bayesian bootstrap",
        "3 periods",
    ):
        assert phrase in text
    assert "log outcome" not in text


def test_every_citation_has_its_reference_and_the_reverse(each_report):
    *paragraphs, references = methods_section(
        view(each_report.summary), each_report.provenance
    ).blocks
    assert isinstance(references, References)
    marks = re.findall(r"\[([\d, ]+)\]", " ".join(each.text for each in paragraphs))
    cited = list(dict.fromkeys(int(number) for mark in marks for number in mark.split(",")))
    assert cited == list(range(1, len(references.entries) + 1))


def test_the_methods_give_priors_that_the_user_set(summary):
    priors = summary["settings"]["model"]["priors"]
    floor = "error variance of protected patients was also bounded below"
    assert floor in prose(methods_section(view(summary), {}))

    own = priors["variances"] | {"family": "half_cauchy", "scale": 0.5, "lower": 0.1}
    priors["variance_of"] = {"var_error_10": own, "var_error_01": own}
    text = prose(methods_section(view(summary), {}))
    assert text.count("with scale 0.5, truncated to variances from 0.1 to 25") == 1
    assert floor not in text


def test_the_page_shows_population_shares_and_the_csv_file_has_both(simulated):
    table = first(results_section(view(simulated.summary)), Table)
    shown = {row.cells[1].text for row in table.shown_rows}
    assert {"pi_11_population", "rom", "rom_residual", "diff"} <= shown
    assert "pi_11" not in shown
    assert {"pi_11", *shown} <= {row["quantity"] for row in simulated.table("results")}


def test_a_note_on_the_ratio_stands_by_the_answer(summary):
    summary["notes"]["rom"] = "The two ratios part."
    assert "The two ratios part." in prose(answer_section(view(summary)))


def test_the_methods_record_choices_made_in_burn_in(summary):
    search = {"iteration": 5, "reason": "tied_outcomes", "scores": {}}
    summary["sampling"]["mode_searches"] = [
        search | {"chain": chain, "chosen": chosen}
        for chain, chosen in ((1, "own"), (2, "own"), (2, "empty"))
    ]
    text = prose(methods_section(view(summary), {}))
    assert "2 of them compared separate posterior modes (that arise from tied outcomes)" in text
    assert "1 continued from another mode" in text


def test_the_shared_model_is_not_described_as_the_papers(summary):
    summary["settings"]["model"] |= {"protected": "shared", "gap_sd": 0.25}
    summary["sensitivity"] = {}
    for section in (methods_section(view(summary), {}), estimand_section(view(summary))):
        assert "mean 0 and standard deviation 0.25" in prose(section)
        for absent in ("multinomial", "Hamiltonian", "Errors were normal", "shape is what tells"):
            assert absent not in prose(section)


def test_the_methods_give_the_analysis_plans_definitions(summary):
    columns = summary["settings"]["columns"]
    columns |= {"admitted": "in", "survival": {"died_on": "dod", "horizon_days": 90}}
    columns["outcome"]["at_most"], columns["splines"] = 60, {"x1": {"df": 3}}
    text = prose(methods_section(view(summary), {}))
    assert "death within 90 days of admission" in text
    assert "stay (days), capped at 60" in text
    assert "on x1 (a natural cubic spline with 3 degrees of freedom), x2" in text


@pytest.mark.parametrize(("confidential", "expected"), [(True, "1–7"), (False, "5")])
def test_a_rounded_small_count_is_shown_as_its_range(summary, confidential, expected):
    summary["settings"]["confidential"] = confidential
    summary["mortality"]["active"] |= {"deaths": 5, "risk": None}
    mortality = trial_section(view(summary)).blocks[-1]
    assert mortality.rows[0].cells[2].text == expected
    assert view(summary).size.startswith("about") == confidential


def test_the_released_results_table_keeps_its_columns_and_rows(checkout):
    stored = checkout / "tests" / "workflow" / "stored" / "format_1" / "summary.json"
    section = results_section(View(Summary.model_validate_json(stored.read_text())))
    header, *rows = rectangle(first(section, Table), simulated=True)
    assert header == [
        *("group", "label", "quantity", "estimate", "lower", "upper", "truth", "note", "data")
    ]
    assert {row[2] for row in rows} >= {
        *("ldiff", "rom", "pi_11", "pi_10", "pi_00", "survivor_lmm.ldiff", "survivor_lmm.rom"),
        *("var_error_11", "var_cluster_11", "var_cluster_period_11"),
    }
