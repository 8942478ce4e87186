"""Text files as people save them give the tidy file's cohort, or a message."""

import csv

import pytest
from data.exports import assert_same, changed, patients, refusal, selected

from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.table import Request


def text(**options):
    return patients().to_csv(**{"index": False, **options})


def each_line(content, change):
    return "".join(f"{change(line)}\n" for line in content.splitlines())


def with_line(number, line):
    lines = text().splitlines(keepends=True)
    return "".join([*lines[:number], line, *lines[number:]])


SAVED_AS = {
    "semicolons and decimal commas": lambda: text(sep=";", decimal=","),
    "semicolons and decimal points": lambda: text(sep=";"),
    "tabs": lambda: text(sep="\t"),
    "bars": lambda: text(sep="|"),
    "quoted decimal commas": lambda: text(decimal=","),
    "everything quoted": lambda: text(quoting=csv.QUOTE_ALL),
    "byte-order mark": lambda: text().encode("utf-8-sig"),
    "cp1252": lambda: text().encode("cp1252"),
    "two encodings joined": lambda: text()[:3000].encode() + text()[3000:].encode("cp1252"),
    "Excel's Unicode text": lambda: text(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda: text().encode("utf-16-be"),
    "old Mac line endings": lambda: text(lineterminator="\r"),
    "no last line ending": lambda: text().rstrip(),
    "a title": lambda: "Trial export, final\nSaved 1 May\n\n" + text(),
    "a padded title": lambda: "Trial export,,,,,,,\n,,,,,,,\n" + text(),
    "a line naming the delimiter": lambda: "sep=;\n" + text(sep=";"),
    "empty rows": lambda: with_line(5, "\n  \n,,,,,,,\n") + ",,,,,,,\n\n\x1a",
    "empty columns": lambda: each_line(text(), lambda line: f",{line},,"),
    "a delimiter after each row but the header": lambda: each_line(text(), "{},".format).replace(
        "sex,", "sex"
    ),
    "R's write.csv": lambda: text(index=True, na_rep="NA", quoting=csv.QUOTE_NONNUMERIC),
    "R's write.table": lambda: text(
        index=True, index_label=False, sep=" ", na_rep="NA", quoting=csv.QUOTE_NONNUMERIC
    ),
    "stray spaces": lambda: text(sep=";", quoting=csv.QUOTE_ALL).replace(";", " ; "),
    "no-break spaces": lambda: text().replace("St Mary", "St\u00a0Mary", 3),
    "a curly apostrophe": lambda: text().replace("Mary's", "Mary’s", 3),
    "decomposed accents": lambda: text().replace("ü", "u\u0308", 3),
    "names in capitals": lambda: patients().rename(columns=str.upper).to_csv(index=False),
    "codes in any case": lambda: text().replace("PPI", "ppi", 9).replace("Male", "MALE", 9),
    "whole numbers as decimals": lambda: text().replace(",1,", ",1.0,", 20),
    "a note with a row's commas": lambda: (
        patients().assign(note="Drugs:\na, b, c, d, e, f, g, h, i\nand, so, on").to_csv(index=False)
    ),
    "a note over two lines": lambda: patients().assign(note="a,\nb").to_csv(index=False),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_gives_the_tidy_cohort(way, saved, tidy_cohort):
    path = saved(SAVED_AS[way]())
    before = path.read_bytes()
    cohort, flow = selected(path)
    assert_same(cohort, tidy_cohort)
    assert (flow.rows_read, flow.excluded) == (192, {})
    assert path.read_bytes() == before


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_header_is_found_without_a_configuration(way, saved):
    table = read_table(saved(SAVED_AS[way]()), Request())
    assert [column.name.lower() for column in table.columns][:8] == list(patients())
    assert table.rows.size == 192


@pytest.mark.parametrize(
    "token", ["", " ", "NA", "N/A", "NaN", "NULL", ".", ".a", ".Z", "._", "#N/A", "#NULL!"]
)
def test_missing_values_of_every_program(token, saved):
    frame = changed([0], "age", token)
    for row, column in enumerate(["sex", "los", "status", "arm", "period"], 12):
        frame = changed([row], column, token, frame)
    assert selected(saved(frame))[1].excluded == {
        "missing period": 1,
        "missing treatment": 1,
        "missing survival status": 1,
        "missing covariate (age)": 1,
        "missing covariate (sex)": 1,
        "survivor with a missing outcome": 1,
    }


def test_another_encoding_can_be_named(saved):
    frame = patients().replace({"Cork": "Łódź", "Île Nord": "Lille"})
    path = saved(frame.to_csv(index=False).encode("cp1250"))
    assert "Łódź" in selected(path, encoding="cp1250")[0].cluster_labels
    assert any("`encoding`" in warning for warning in selected(path)[1].warnings)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: "", "empty"),
        (lambda: "\n\n", "empty"),
        (lambda: text().splitlines()[0] + "\n", "no rows"),
        (lambda: text()[:-12], "cut off: the header has 8 fields, but the last row 193"),
        (lambda: text(quoting=csv.QUOTE_ALL)[:-3], "row 193 is not closed"),
        (lambda: text().encode("utf-16")[:-1], "cut off"),
        (lambda: with_line(4, "P1,Cork,1,H2RB,Alive,3,5,60,Male\n"), "row 5 has 9"),
        (lambda: with_line(4, "P1,Cork,1,H2RB,Alive,60,Male\n"), "row 5 has 7"),
        (lambda: with_line(4, 'P1,Cork,1,H2RB,Alive,3,60,"Male\n'), "row 5 is not closed"),
        (lambda: text() + "\0" * 50, "damaged"),
        (lambda: b"\x1f\x8b\x08\0", "compressed"),
        (lambda: text(header=False), "has a header"),
        (lambda: text().replace("age,sex", "age,age"), "'age' (columns.covariates[1]) is repeated"),
    ],
)
def test_a_broken_file_is_named_with_its_fault(content, words, saved):
    message = str(refusal(saved(content())))
    assert "trial.csv" in message
    assert words in message


@pytest.mark.parametrize("sep", [",", "\t", ";"])
@pytest.mark.parametrize("place", [0, 4, 8])
@pytest.mark.parametrize("last", [4, 40])
@pytest.mark.parametrize("notes", [('"', '"'), ('"went home', "height 5'11\"")])
def test_two_stray_quotes_swallow_no_rows(sep, place, last, notes, saved):
    frame = patients().replace({"Perth, WA": "Perth"})
    frame.insert(place, "note", "ok")
    content = changed([3, last], "note", ["OPEN", "CLOSE"], frame).to_csv(index=False, sep=sep)
    path = saved(content.replace("OPEN", notes[0]).replace("CLOSE", notes[1]))
    assert f"row 5 is not closed until row {last + 2}" in str(refusal(path))


def test_a_cut_inside_the_last_value_is_warned_of(saved):
    frame = patients()[["id", "site", "period", "arm", "status", "los", "sex", "age"]]
    warnings = selected(saved(frame.to_csv(index=False)[:-2]))[1].warnings
    assert any("cut off" in warning for warning in warnings)


def test_an_absent_file_and_a_folder(tmp_path):
    assert "nowhere.csv: cannot read" in str(refusal(tmp_path / "nowhere.csv"))
    assert "not a file" in str(refusal(tmp_path))


def test_rows_are_numbered_as_an_editor_shows_them(saved):
    content = "A title\n\n" + changed([2], "age", "old").to_csv(index=False)
    assert "'old' in row 6" in str(refusal(saved(content)))


class TestDecimalMarks:
    def whole_days(self):
        frame = patients()
        return frame.assign(los=frame.los.round() + 1).astype({"los": "Int64"})

    def oldest(self, path, **settings):
        return selected(path, **settings)[0].x[:, 0].max()

    @pytest.mark.parametrize(("value", "sep"), [("1,234", ","), ("1,234", ";"), ("1.234", ";")])
    def test_three_digits_after_a_mark_are_ambiguous(self, value, sep, saved):
        path = saved(changed([0], "age", value, self.whole_days()).to_csv(index=False, sep=sep))
        assert f"separate thousands: '{value}' in row 2" in str(refusal(path))
        assert self.oldest(path, decimal="." if "," in value else ",") == 1234
        assert self.oldest(path, decimal=value[1]) == 89

    @pytest.mark.parametrize(("value", "sep"), [("1.600", "\t"), ("1.234", "|"), ("1.600", ",")])
    def test_a_point_among_small_whole_numbers_is_ambiguous(self, value, sep, saved):
        path = saved(changed([0], "age", value, self.whole_days()).to_csv(index=False, sep=sep))
        assert f"separate thousands: '{value}' in row 2" in str(refusal(path))
        assert self.oldest(path, decimal=",") == int(value.replace(".", ""))

    def test_a_point_is_not_doubted_without_cause(self, saved):
        frame = self.whole_days()
        fixed = frame.assign(age=frame.age.map("{}.500".format))
        assert self.oldest(saved(fixed.to_csv(index=False, sep="\t"))) == 89.5
        ungrouped = changed([0, 1], "age", ["1.600", "1200"], frame)
        assert self.oldest(saved(ungrouped.to_csv(index=False, sep="\t"))) == 1200
        assert self.oldest(saved(changed([0], "age", "1.125", frame))) == 89

    def test_another_column_can_settle_it(self, saved):
        frame = changed([0], "age", "120,125")
        assert self.oldest(saved(frame.to_csv(index=False, sep=";", decimal=","))) == 120.125

    @pytest.mark.parametrize("value", ["1,234.5", "1.234,5", "1 234.5"])
    def test_a_number_can_settle_it(self, value, saved):
        assert self.oldest(saved(changed([0], "age", value))) == 1234.5

    def test_marks_are_not_mixed(self, saved):
        assert "'3,5' in row 2" in str(refusal(saved(changed([0], "los", "3,5"))))

    def test_recoded_numbers_keep_their_point(self, saved):
        frame = changed([1], "age", "60,5", changed([0], "age", "> 89"))
        assert self.oldest(saved(frame), recode={"age": {"> 89": 92.5}}) == 92.5
