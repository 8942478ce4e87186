import pytest
from data.exports import patients, refusal, selected

from crxo_sace.data.periods import AmbiguousOrderError, order_periods


@pytest.mark.parametrize(
    "labels",
    [
        "-1|0|2|10",
        "0.5|1|1,5",
        "P1|P2|P10",
        "Period 2|period 10",
        "A|B|C",
        "Phase A|Phase B",
        "first|second|third|fourth",
        "One|Two|Three",
        "1st|2nd|10th",
        "I|II|IV|V|IX",
        "Before|After",
        "pre-crossover|post-crossover",
        "early|mid|late",
        "Baseline|Follow-up",
        "2019-12-01|2020-02-01|2020-10-01",
        "2019-9|2019-10|2020-1",
        "31/12/2019|01/02/2020",
        "12/31/2019|02/01/2020",
        "01/02/2020|01/10/2020",
        "15.9.19|1.3.20",
        "11/2019|03/2020",
        "11.2019|03.2020",
        "Oct 2019|Apr 2020|September 2020",
        "Oct-19|Apr-20",
        "15OCT2019|01APR2020",
        "1 March 2020|15 March 2020|2 April 2020",
        "Jan-Jun 2019|Jul-Dec 2019|Jan-Jun 2020",
        "Q4 2019|Q1 2020",
        "2019m9|2019m10",
        "2018/19|2019/20",
        "Winter 2019|Summer 2020",
        "Q1 19|Q3 19|Q4 20",
        "201106|201203",
        "20191001|20200301",
        "101|102|201|202",
        "1.25|1.50|2.00",
        "15 March 20|1 April 20",
        "Y1 M07|Y2 M01",
    ],
)
def test_the_order_a_person_would_give(labels):
    labels = tuple(labels.split("|"))
    ordering = order_periods(labels[::-1])
    assert (ordering.labels, ordering.certain) == (labels, True)


@pytest.mark.parametrize(
    "labels",
    [
        *("Jan|Feb|Apr", "November|February", "spring|summer|autumn", "Dry|Wet"),
        *("11/19|03/20", "11/19|3/20", "10.19|03.20", "10.19|3.2", "10.2019|3.2020"),
        *("Q4 19|Q1 20", "4Q19|1Q20", "H2-19|H1-20", "IV/19|I/20", "W52 19|W01 20"),
        *("4th quarter 19|1st quarter 20", "10.19-12.19|01.20-03.20"),
        *("102019|032020", "102019|32020", "1019|0320", "01102019|01032020"),
        *("211001|220301", "21823|22010"),
    ],
)
def test_a_guess_is_marked_as_one(labels):
    labels = tuple(labels.split("|"))
    ordering = order_periods(labels[::-1])
    assert (ordering.labels, ordering.certain) == (labels, False)


@pytest.mark.parametrize("labels", ["01/02/2020|02/01/2020", "2020.1|2020.10", "P1|P01|P2"])
def test_ambiguity_is_refused(labels):
    with pytest.raises(AmbiguousOrderError):
        order_periods(labels.split("|"))


def named(first, second):
    return patients().assign(period=lambda frame: frame.period.map({1: first, 2: second}))


def test_a_stated_order_settles_it(tidy_cohort):
    frame = named("02/01/2020", "01/02/2020")
    assert "columns.period_order" in str(refusal(frame))
    cohort, _ = selected(frame, {"period_order": ["02/01/2020", "01/02/2020"]})
    assert (cohort.period == tidy_cohort.period).all()
    assert "does not list: '01/02/2020'" in str(refusal(frame, {"period_order": ["02/01/2020"]}))


def test_a_year_at_the_end_of_a_number():
    flow = selected(named(102019, 32020))[1]
    assert flow.periods == ("102019", "32020")
    assert any("names do not settle" in warning for warning in flow.warnings)


def test_a_guess_is_a_warning():
    assert any("'Dry', 'Wet'" in warning for warning in selected(named("Wet", "Dry"))[1].warnings)
