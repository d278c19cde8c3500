import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.linkage.registers.age_groups import parse_age_group
from undercount.linkage.registers.numbers import parse_number, read_numbers
from undercount.linkage.registers.tables import read_table
from undercount.schemas.errors import InputError


@pytest.fixture
def numbers(tmp_path, as_csv):
    def numbers(cells, separator=",", **options):
        (tmp_path / "a.csv").write_text(as_csv([["age", "n"], *enumerate(cells)], separator), "utf-8")
        return read_numbers(read_table(tmp_path / "a.csv"), "n", "a.csv", **options).tolist()

    return numbers


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,234", "56"], ",", [1234, 56]),
        (["214,000", "190,000"], ",", [214000, 190000]),
        (["1.234", "56"], ";", [1234, 56]),
        (["1.234.567", "1.234"], ",", [1234567, 1234]),
        (["1.234,5", "2,125"], ";", [1234.5, 2.125]),
        (["1 234", "1\u202f234", "1'234", "۱٬۲۳۴", "1.234E+03"], ",", [1234] * 5),
        (["۲٫۵", "۲/۵", "−3", "(4)"], ",", [2.5, 2.5, -3, -4]),
        (["12.345", "23.456"], ",", [12.345, 23.456]),
        (["12.000", "7.000"], ",", [12, 7]),
        (["0,125", "1,250"], ";", [0.125, 1.25]),
        (["12,34,567"], ",", [1234567]),
    ],
)
def test_the_decimal_mark_is_decided_for_the_column(cells, separator, expected, numbers):
    assert numbers(cells, separator) == expected


def test_counts_of_people(numbers):
    assert numbers(["1.234", "56"], whole=True) == [1234, 56]
    with pytest.raises(InputError, match=r"row 3, column `n`: a count must be a whole number"):
        numbers(["1", "2.5"], whole=True)


@pytest.mark.parametrize(
    ("cells", "separator", "cause"),
    [
        (["12,345", "23,456"], ";", "thousands or decimals"),
        (["1", "many"], ",", "row 3.*not a number"),
        (["1", "n/a"], ",", "missing"),
        (["1.5", "2,5"], ";", "one decimal mark"),
        (["inf"], ",", "not a number"),
    ],
)
def test_doubt_is_refused(cells, separator, cause, numbers):
    with pytest.raises(InputError, match=cause):
        numbers(cells, separator)


@pytest.mark.parametrize(
    ("labels", "group"),
    [
        (
            [
                "0-4",
                "0 – 4",
                "00-04",
                "۰-۴",
                "0 to 4 years",
                "de 0 a 4 años",
                "۰ تا ۴ سال",
                "[0,5)",
                "under 5",
                "<5",
            ],
            (0, 5),
        ),
        (["85+", "85 and over", "85 y más", "≥85", "۸۵ و بیشتر", "85 فأكثر", "85 and up"], (85, math.inf)),
        (["<1", "less than 1 year", "menos de un año", "کمتر از یک سال"], (0, 1)),
        (["5-9", "05-Sep", "9-May", "2024-05-09"], (5, 10)),
        (["10-14", "Oct-14", "2014-10-01"], (10, 15)),
        (["5", "5.0", "5E+00"], (5, None)),
        (["all", "9-5", "-5", "2020", "3 days"], None),
    ],
)
def test_age_groups(labels, group):
    assert {label: parse_age_group(label) for label in labels} == dict.fromkeys(labels, group)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.one_of(st.text(max_size=12), st.text("019.,-+e<( )/", max_size=12)))
def test_any_text_gives_a_number_or_none(text):
    number, group = parse_number(text), parse_age_group(text)
    assert number is None or math.isfinite(number)
    assert group is None or group[0] >= 0
