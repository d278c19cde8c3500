import re
import shlex

import pytest

from undercount.demography.tables.age_table import read_date
from undercount.schemas.errors import InputError

SURVEY = "census dual-system invented_survey.csv --census invented_census.csv"


@pytest.fixture
def markazi(examples):
    return [line.split(",") for line in (examples / "markazi.csv").read_text().split()]


def test_the_published_figures(ask, examples):
    assert ask("completeness", examples / "markazi.csv")["completeness"] == pytest.approx(0.877498, abs=1e-6)
    assert ask("completeness", examples / "bushehr.csv")["completeness"] == pytest.approx(0.809249, abs=1e-6)
    assert ask("apc", examples / "smoking_apc.csv")["intercept"]["estimate"] == pytest.approx(
        -2.967675, abs=1e-6
    )


@pytest.mark.parametrize(
    ("command", "answer", "plots"),
    [
        ("completeness markazi.csv", "87.75%", 2),
        ("completeness invented_two_censuses.csv --method seg-delta --dates 2010 2020", "over: 8", 3),
        ("life-table markazi.csv --completeness 0.877", "at birth: 73.46", 2),
        ("life-table invented_two_censuses.csv --method hsieh --at 62.5", "At the ages asked for", 2),
        ("ages invented_ages.csv", "(rough)", 8),
        ("ages invented_two_censuses.csv --dates 2010 2020", "Survival over 10 years", 2),
        ("apc smoking_apc.csv", "-2.967675", 7),
        ("rates invented_rates.csv", "country against town", 4),
        ("census analysis invented_cohorts.csv", "19,300", 1),
        (f"{SURVEY} --sex-ratio 1.06", "Fixed odds ratio", 1),
        ("census triple-system gorgan.csv", "quasi_symmetry", 2),
        ("census smooth invented_areas.csv --factors region", "region: south", 2),
        ("census rake invented_cells.csv --fit sex --fit age", "deviance", 1),
    ],
)
def test_the_terminal_and_the_report(say, examples, tmp_path, monkeypatch, command, answer, plots):
    monkeypatch.chdir(examples)
    result = say(*shlex.split(command), "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert result.exit_code == 0
    assert answer in result.stdout
    assert answer in page
    assert page.count("<svg") == plots
    assert "://" not in page
    assert not re.search(r"\bnan\b", result.output + page)


def test_labels_stay_text(say, write, tmp_path):
    table = write("area,events,exposure", "<b>$x$[red],20,1000", "گرگان,30,1200")
    result = say("rates", table, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<b>$x$[red]" in result.stdout
    assert "<b>" not in page
    assert re.search(r"<text[^>]*>&lt;b&gt;\$x\$\[red\]</text>", page)
    assert re.search(r"<text[^>]*>گرگان</text>", page)


def test_a_table_as_an_office_types_it(ask, write, markazi):
    persian = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
    rows = [
        f"{f'{age}-{int(age) + 4}' if age != '85' else '85+'};{int(people):,};{deaths}".translate(persian)
        for age, people, deaths in reversed(markazi[1:])
    ]
    table = write("گروه سنی;جمعیت;فوت", *rows)
    assert ask("completeness", table)["completeness"] == pytest.approx(0.877498, abs=1e-6)


def test_each_sex_apart_and_totals_not_counted_twice(ask, write, markazi):
    rows = [
        (age, sex, int(people) * size, int(deaths) * dying)
        for age, people, deaths in markazi[1:]
        for sex, size, dying in (("Men", 2, 2), ("F", 2, 1), ("both", 4, 3))
    ]
    found = ask("completeness", write("age,sex,population,deaths", *rows))
    assert found["by_sex"]["male"]["completeness"] == pytest.approx(0.877498, abs=1e-6)
    assert found["by_sex"]["female"]["completeness"] == pytest.approx(0.877498 / 2, abs=1e-6)
    assert found["deaths_5_plus"] == 3 * 6388


def test_deaths_of_several_years(ask, write, markazi):
    table = write(markazi[0], *((age, people, 3 * int(deaths)) for age, people, deaths in markazi[1:]))
    assert ask("completeness", table, "--years", 3)["completeness"] == pytest.approx(0.877498, abs=1e-6)
    unclipped = ask("completeness", table)
    assert unclipped["completeness"] == pytest.approx(3 * 0.877498, abs=1e-5)
    assert "one year" in unclipped["warnings"][0]


@pytest.mark.parametrize("command", ["completeness", "life-table"])
@pytest.mark.parametrize(
    ("row", "cells", "cause"),
    [
        (8, None, "gap in the ages: 30 is followed by 40"),
        (17, None, "gap in the ages: 75 is followed by 85"),
        (8, "35,0,150", "population at age 35 is zero"),
        (8, "35,9000,-1", "row 9: The count of deaths is negative"),
        (8, "30,9000,1", "row 9: This age group has a row already|gap"),
        (8, "33,9000,1", "unequal or unusable widths"),
        (8, "35-37,9000,1", "row 9: There is a gap or an overlap"),
        (8, "35,many,1", "row 9, column `population`"),
        (18, "85-89,6364,988", "last age group is closed"),
        (0, "age,people,deaths", "no column `population`"),
    ],
)
def test_an_unusable_table_gets_its_cause(say, write, markazi, command, row, cells, cause):
    markazi[row : row + 1] = [cells] if cells else []
    with pytest.raises(InputError, match=f"table.csv.*({cause})"):
        say(command, write(*markazi))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("completeness markazi.csv --method ggb", "needs two censuses"),
        ("completeness markazi.csv --ages 15-20", "a fit needs 3"),
        ("completeness markazi.csv --ages 90-120", "hold none"),
        ("completeness markazi.csv --ages adults", "not a range of ages"),
        ("completeness markazi.csv --growth-rate 2.5", "out of range"),
        ("completeness invented_two_censuses.csv --method seg", "needs the dates"),
        ("completeness invented_two_censuses.csv --method seg --dates 2020 2010", "not later"),
        ("completeness invented_two_censuses.csv --method seg --dates 1/2/2010 2020", "year first"),
        ("life-table markazi.csv --completeness 88", "Write 88% as 0.88"),
        ("life-table markazi.csv --completeness 0.8 --completeness-interval 0.85 0.9", "does not hold"),
        ("life-table markazi.csv --method hsieh", "needs the groups 0, 1-4"),
        ("life-table markazi.csv --report markazi.csv", "would overwrite"),
        ("ages markazi.csv", "none of the checks"),
        ("ages invented_two_censuses.csv --dates 2010 2017", "7.0 years apart"),
        ("rates invented_rates.csv --reference area=moon", "no level `moon`"),
        ("census rake invented_cells.csv --target sex=1,2 --target age=1,2,3", "different totals"),
        ("census rake invented_cells.csv --target sex=1,2,3", "needs 2 numbers"),
        ("census rake invented_cells.csv", "either targets"),
        ("census dual-system invented_survey.csv --sex-ratio 1.02", "Add --census"),
        (f"{SURVEY} --sex-ratio 102", "not men per woman"),
    ],
)
def test_a_wrong_request_gets_its_cause(say, examples, monkeypatch, command, cause):
    monkeypatch.chdir(examples)
    with pytest.raises(InputError, match=cause):
        say(*shlex.split(command))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows[:-1], "incomplete: it has no row for age 23 in period 1388"),
        (lambda rows: [*rows, rows[1]], "more than one row for age 18 in period 1385"),
        (lambda rows: [row for row in rows if not row.startswith("20,")], "gap in the ages"),
        (lambda rows: [*rows[:-1], "23,1388,2,0"], "row 25: The exposure"),
    ],
)
def test_an_unusable_grid_gets_its_cause(say, write, examples, change, cause):
    with pytest.raises(InputError, match=cause):
        say("apc", write(*change((examples / "smoking_apc.csv").read_text().split())))


def test_an_empty_corner_cohort_leaves_rates_and_deviances(say, ask, write, examples):
    table = write(*(examples / "smoking_apc.csv").read_text().replace("18,1388,4,", "18,1388,0,").split())
    found = ask("apc", table)
    assert found["intercept"]["estimate"] is None
    assert found["deviance"] == pytest.approx(3.65523, abs=1e-4)
    assert "no events in cohort 1370" in say("apc", table).stderr


def test_margins_from_files_and_areas(ask, write, examples, monkeypatch):
    monkeypatch.chdir(examples)
    margin = write("age,count", "60+,150", "0-14,300", "15-59,550")
    raked = ask("census", "rake", "invented_cells.csv", "--margin", margin, "--target", "sex=520,480")[
        "fitted"
    ]
    assert (raked[2] + raked[5], sum(raked[:3])) == pytest.approx((150, 520))
    areas = write("area,poststratum,census", "hill,men_town,1000", "hill,women_country,500", name="areas.csv")
    found = ask(*SURVEY.split(), "--areas", areas)
    factors = found["coverage_factor"]
    assert found["area_estimates"] == pytest.approx([1000 * factors[0] + 500 * factors[3]])


def test_sex_ratios_by_age(ask, write, examples):
    census = write(
        "poststratum,sex,age,census,sex_ratio",
        "men_town,male,young,151722,",
        "men_country,male,old,158652,1.1",
        "women_town,female,young,149543,",
        "women_country,female,old,156196,",
    )
    found = ask("census", "dual-system", examples / "invented_survey.csv", "--census", census)
    [(name, group)] = found["correlation_bias"]["groups"].items()
    assert (name, group["proportional"]) == ("old", pytest.approx([1.1 * found["estimate"][3]]))


def test_a_standard_of_ones_own_is_recovered(ask, write):
    survivors = [0.97 - (age / 100) ** 3 for age in range(2, 90, 5)]
    rows = [(5 * group, round(1e8 * alive), round(1e8 * alive)) for group, alive in enumerate(survivors)]
    standard = write(
        "age,l", *((5 * g + 2.5, alive) for g, alive in enumerate(survivors)), name="standard.csv"
    )
    options = "--dates", 2000, 2005, "--standard", standard, "--child-years", 5 * survivors[0]
    found = ask("ages", write("age,population1,population2", *rows), *options)["survival"]
    assert (found["alpha"], found["beta"]) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "year"),
    [
        ("2007", 2007),
        ("1961.5", 1961.5),
        ("1961-05-05", 1961.33973),
        ("1385/08/06", 2006.8219),
        ("۱۳۸۵٫۵", 2006.7164),
    ],
)
def test_dates(text, year):
    assert read_date(text) == pytest.approx(year, abs=1e-4)
