"""Slips that would change the cohort or its values without any error."""

import numpy as np
import pandas as pd
import pytest
from data.exports import changed, configured, patients, refusal, selected

from crxo_sace.data.clean import clean_frame
from crxo_sace.data.cleaned_file import load_cleaned, save_cleaned
from crxo_sace.data.outliers import stray_codes
from crxo_sace.data.selection import select_cohort

ROW = np.arange(192)
ACTIVE = patients().arm == "PPI"
AGES = list(range(18, 91))


def warned(frame, columns=None, **settings):
    """The warnings, but for the one that a trial of eight clusters always gets."""
    warnings = selected(frame, columns, **settings)[1].warnings
    return "\n".join(warning for warning in warnings if "few clusters" not in warning)


@pytest.mark.parametrize(
    ("ordinary", "codes"),
    [
        (AGES, [998, 999]),
        (AGES, [777, 888, 997, 9999]),
        (AGES, [-99, -88, -77, 999.9]),
        (AGES, [-5, -4, -3, -2, -1]),
        (range(70), [-2, -1]),
        (range(11), [77, 88, 99]),
        (range(-20, 20), [-999, -998]),
        ([1, 2], [-1, 8, 9]),
        ([1, 5, 20, 90, 600], [888] * 3 + [999] * 3),
    ],
)
def test_codes_for_missing_do_not_hide_one_another(ordinary, codes):
    found = stray_codes(np.array([*ordinary, *codes], dtype=float))
    assert found == [str(code) for code in dict.fromkeys(codes)]


@pytest.mark.parametrize(
    "values",
    [range(18, 100), range(95, 100), range(-5, 5), range(-2, 2), range(-9, 30), range(1, 10)],
)
def test_a_scale_has_no_codes_for_missing(values):
    assert stray_codes(np.repeat(np.array(values, dtype=float), 5)) == []


def test_each_code_for_missing_is_named():
    said = warned(changed([0, 1], "age", [998, 999]))
    assert "'age' has the value 998" in said
    assert "'age' has the value 999" in said


@pytest.mark.parametrize("error", ["#SPILL!", "#WERT!", "#¡VALOR!", "#NOM?", "#ЗНАЧ!", "#N/B"])
def test_an_excel_error_is_no_category(error):
    flow = selected(changed(ROW < 6, "sex", error))[1]
    assert flow.excluded == {"missing covariate (sex)": 6}


def test_a_blank_that_means_alive_gets_the_hint():
    frame = patients().replace({"Alive": None})
    assert "If a blank means alive, recode \"\" to 'Alive'" in str(refusal(frame))
    assert selected(frame, recode={"status": {"": "Alive"}})[1].patients == 192


class TestRecode:
    frame = changed(ROW % 5 == 0, "sex", "U")

    def test_a_rule_that_matches_no_row(self):
        assert "lists 'Unkown' for 'sex'" in warned(self.frame, recode={"sex": {"Unkown": None}})
        assert warned(self.frame, recode={"sex": {"u": "Other"}}) == ""

    @pytest.mark.parametrize("word", ["NA", "None", ".", "null"])
    def test_a_word_for_missing_as_the_replacement(self, word):
        assert f"'U' in 'sex' into '{word}'" in warned(self.frame, recode={"sex": {"U": word}})

    def test_a_word_that_is_declared_a_name(self):
        assert warned(self.frame.replace({"U": "NA"}), recode={"sex": {"NA": "NA"}}) == ""


class TestKeep:
    def warned(self, rows, value, **settings):
        frame = changed(rows, "visit", value, patients().assign(visit=1))
        return warned(frame, keep={"visit": [1]}, **settings)

    def test_an_even_exclusion_is_no_cause(self):
        assert self.warned(ROW % 12 == 0, 2) == ""

    def test_missing_values(self):
        assert "16 rows with no value in 'visit'" in self.warned(ROW % 12 == 0, None)
        assert self.warned(ROW % 12 == 0, None, recode={"visit": {"": 1}}) == ""

    def test_a_value_that_is_missing_where_it_does_not_matter(self):
        frame = patients().assign(
            consent=np.where(ROW % 12, "Y", None), visit=np.where(ROW % 12, 1, 2)
        )
        assert warned(frame, keep={"consent": ["Y"], "visit": [1]}) == ""

    def test_exclusions_that_differ_by_arm(self):
        assert "16.7% of the active arm's rows, and 0.0%" in self.warned(ACTIVE & (ROW % 6 == 0), 2)

    def test_most_rows(self):
        assert "removes 67% of the rows (128 rows by 'visit')" in self.warned(ROW % 3 > 0, 2)

    def test_the_warning_outlives_the_cleaned_file(self, tmp_path):
        config = configured(keep={"visit": [1]})
        save_cleaned(clean_frame(patients().assign(visit=ROW % 3), config), tmp_path / "c.csv")
        flow = select_cohort(load_cleaned(tmp_path / "c.csv", config))[1]
        assert any("`keep` removes 67%" in warning for warning in flow.warnings)


class TestPeriods:
    def test_mistyped_periods_even_when_they_outnumber_the_true_ones(self):
        said = warned(changed([0, 12, 1, 13, 2, 14], "period", [11, 22, 21, 12, 99, 98]))
        assert said.count("has only 1 eligible patient") == 6
        assert "Period '1'" not in said

    def test_a_period_with_one_arm_and_its_remedy(self):
        run_in = patients()[~ACTIVE].assign(period=0, id=None)
        frame = pd.concat([run_in, patients()])
        assert "Only one arm has patients in period '0'" in warned(frame)
        assert "`keep`" in warned(frame)
        assert warned(frame, keep={"period": [1, 2]}) == ""


class TestIdentifiers:
    @pytest.mark.parametrize("pair", [("P731", "p731"), ("00731", "731"), ("P0731", "P731")])
    def test_near_repeats_are_counted_and_never_quoted(self, pair):
        said = warned(changed([0, 1], "id", list(pair)))
        assert "2 rows have an identifier in 'id'" in said
        assert "731" not in said

    @pytest.mark.parametrize("pair", [("1.1", "1.10"), ("1.01", "1.1"), ("101", "11")])
    def test_other_identifiers_are_distinct(self, pair):
        assert warned(changed([0, 1], "id", list(pair))) == ""

    def test_numbers_that_restart_at_each_site(self):
        frame = patients().assign(id=ROW % 24)
        for duplicates in ("error", "exclude"):
            said = str(refusal(frame, duplicates=duplicates))
            assert "All repeats are in different clusters" in said
            assert "keep" not in said
        assert "Most repeats" in str(refusal(changed([1], "id", 0, frame)))
