"""The reference cases, through the commands, each within its own tolerance."""

import json

import numpy as np
import pytest


class Case:
    def __init__(self, folder, name):
        self.table = folder / f"{name}.csv"
        self.facts = json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
        self.expected = dict(self.facts["expected"])
        del self.expected["obtained"]
        self.relative = self.expected.pop("relative_tolerance", 0)
        self.absolute = self.expected.pop("absolute_tolerance", 1e-12)

    def agrees(self, found, expected):
        if isinstance(expected, dict):
            for key, value in expected.items():
                self.agrees(found[key], value)
        else:
            np.testing.assert_allclose(found, expected, rtol=self.relative, atol=self.absolute)


@pytest.fixture
def case(shared):
    return lambda name: Case(shared / "reference" / "demography", name)


@pytest.mark.parametrize("name", ["markazi", "bushehr"])
def test_the_provinces(case, ask, name):
    province = case(name)
    found = ask("completeness", province.table, "--method", "brass")
    found["points"] |= {
        "partial_death_rate": found["points"]["x"],
        "partial_birth_rate": found["points"]["y"],
    }
    province.agrees(found, province.expected)
    rows = {tuple(row["ages"]): row for row in found["sensitivity"]["rows"]}
    for row in province.facts["sensitivity"]["rows"]:
        province.agrees(rows[tuple(row["ages"])], row)


def test_el_salvador(case, ask):
    salvador = case("el_salvador")
    dates = "--dates", "1961-05-05", "1961.5"
    found = ask("completeness", salvador.table, "--fit", "sd_ratio", "--entries", "geometric", *dates)
    found["points"] |= {
        "partial_death_rate": found["points"]["x"],
        "partial_birth_rate": found["points"]["y"],
    }
    salvador.agrees(found, salvador.expected["brass"])
    for name, rate in (
        ("with_brass_growth_rate", ()),
        ("with_higher_growth_rate", ("--growth-rate", 0.0306)),
    ):
        expected = salvador.expected["preston_coale"][name]
        options = "--method", "preston-coale", "--open-age-expectancy", expected.pop("life_expectancy_at_75")
        found = ask("completeness", salvador.table, *options, *rate, *dates)
        found |= {
            "trimean_date_adjusted": found["completeness"],
            "ratio_by_age_from_0": found["ratio_by_age"],
        }
        # These are printed to nine figures, which is coarser than the case's absolute tolerance.
        assert found["entries_from_deaths"] == pytest.approx(
            expected.pop("entries_from_deaths_from_age_0"), 1e-8
        )
        salvador.agrees(found, expected)


def test_mozambique(case, ask):
    mozambique = case("mozambique")

    def run(method, *more, expectancy=7):
        options = "--dates", 1997, 2007, "--open-age-expectancy", expectancy
        found = ask("completeness", mozambique.table, "--method", method.replace("_", "-"), *options, *more)
        return found | {"ratio_by_age_from_0": found.get("ratio_by_age")}

    for method in ("ggb", "seg", "seg_delta", "ggb_seg"):
        mozambique.agrees(run(method), mozambique.expected[method])
    for fit in ("ols", "orthogonal"):
        mozambique.agrees(run("ggb", "--fit", fit), mozambique.expected[f"ggb_{fit}"])
    sensitivity = mozambique.facts["sensitivity"]
    for row in sensitivity["by_ages"]:
        found = run("ggb", "--ages", "{}-{}".format(*row.pop("ages")))["by_method"]
        mozambique.agrees({name.replace("-", "_"): value for name, value in found.items()}, row)
    found = run("seg")["sensitivity"]["by_open_age_expectancy"]
    mozambique.agrees(found, sensitivity["seg_by_life_expectancy_at_open_age"])


def test_a_known_truth(case, ask, write):
    hsieh = case("hsieh_invented")
    rows = np.loadtxt(hsieh.table, delimiter=",", skiprows=1)
    table = write("age,population,deaths", *((int(age), living, 0.7 * dead) for age, living, dead in rows))
    expected = hsieh.facts["death_distribution_check"]
    hsieh.agrees(ask("completeness", table), expected["brass_group_means_arithmetic_5_65"])
    found = ask("completeness", table, "--fit", "sd_ratio", "--entries", "geometric")
    hsieh.agrees(found, expected["brass_sd_ratio_geometric_5_65"])
    options = "--method", "preston-coale", "--growth-rate", 0.02, "--summary", "mean"
    found = ask("completeness", table, *options, "--open-age-expectancy", expected["life_expectancy_at_85"])
    hsieh.agrees(found["completeness"], expected["preston_coale_mean_15_60_true_r"])
    derived = ask("completeness", table, *options)["open_age_expectancy"]
    assert derived == pytest.approx(expected["life_expectancy_at_85"], abs=0.3)


def test_heaping(case, ask):
    india = case("india_age_heaping")
    shorter = ask("ages", india.table, "--myers-ages", "10-69")
    india.agrees(ask("ages", india.table) | {"myers_ages_10_69": shorter["myers"]}, india.expected)


def test_age_sex_index(case, ask):
    brazil = case("brazil_age_sex")
    brazil.agrees(ask("ages", brazil.table), brazil.expected)


def test_census_survival(case, ask):
    japan = case("japan_census_survival")
    found = ask("ages", japan.table, "--dates", "1960-10-01", "1970-10-01", "--child-years", "4.85,4.83")[
        "survival"
    ]
    found |= {
        "survival_ratio_from_group_0": found["survival_ratio"][:-2],
        "chained_L_from_group_0": found["chained_person_years"],
        "fitted_l_at_mid_group_from_group_5": found["fitted_survivors"][1:],
        "fitted_survival_ratio_from_group_5": found["fitted_survival_ratio"][1:-2],
        "observed_over_fitted_from_group_5": found["observed_over_fitted"][1:-2],
    }
    japan.agrees(found, japan.expected)


def test_abridged_life_table(case, ask):
    paulo = case("sao_paulo_life_table")
    paulo.agrees(ask("life-table", paulo.table, "--sex", "female"), paulo.expected)


def test_continuous_life_table(case, ask):
    hsieh = case("hsieh_invented")
    found = ask("life-table", hsieh.table, "--method", "hsieh", "--births", 100000, "--at", 62.5)
    [rise] = found["spline_rises_between"]
    assert rise == pytest.approx(hsieh.expected.pop("spline_rises_between"), abs=0.011)
    found |= {"T_85": found["L"][-1], "l_at_62_5": found["at"]["l"], "hazard_at_62_5": found["at"]["hazard"]}
    hsieh.agrees(found, hsieh.expected)


@pytest.mark.parametrize("procedure", "ABC")
def test_dual_system(case, ask, write, procedure):
    survey = case("pes_invented")
    names = survey.facts["poststrata"]
    columns = names, [name.split("_")[0] for name in names], survey.facts["census_count"]
    rows = list(zip(*columns, survey.facts["census_not_matchable"], strict=True))
    census = write("poststratum,sex,census,not_matchable", *reversed(rows))
    options = "--census", census, "--procedure", procedure, "--sex-ratio", 1.02
    found = ask("census", "dual-system", survey.table, *options)
    found |= {"jackknife_se": found["se"], "total_jackknife_se": found["total_se"]}
    survey.agrees(found, survey.expected[f"procedure_{procedure}"])
    survey.agrees(found, {key: survey.expected[key] for key in ("weighted_totals", "correct_enumerations")})
    if survey.expected["correlation_bias"].pop("based_on") == f"procedure {procedure}":
        survey.agrees(found["correlation_bias"]["groups"]["all"], survey.expected["correlation_bias"])


def test_demographic_analysis(case, ask, write):
    survey = case("pes_invented")
    facts = survey.facts["demographic_analysis_invented"]
    given = {name: value for name, value in facts.items() if not name.startswith("expected")}
    found = ask("census", "analysis", write(given, given.values()))["total"]
    survey.agrees(found["expected_population"], facts["expected_population"])
    survey.agrees(
        found, {key: facts[f"expected_{key}"] for key in ("net_undercount", "net_undercount_percent")}
    )


def test_triple_system(case, ask):
    hepatitis = case("hepatitis_three_lists")
    hepatitis.agrees(ask("census", "triple-system", hepatitis.table)["models"], hepatitis.expected)


@pytest.mark.parametrize("method", ["ml", "reml", "moments"])
def test_fay_herriot(case, ask, method):
    milk = case("milk")
    found = ask("census", "smooth", milk.table, "--factors", "major_area", "--method", method)
    milk.agrees(found, milk.expected[method])


def test_raking(case, ask, say):
    raking = case("raking_invented")
    options = [
        f"--target={name}=" + ",".join(map(str, raking.facts[f"{name}_targets"]))
        for name in ("row", "column")
    ]
    fitted = np.reshape(ask("census", "rake", raking.table, *options)["fitted"], (3, 4))
    raking.agrees(fitted, raking.expected["converged"])
    odds_ratio = fitted[0, 0] * fitted[1, 1] / (fitted[0, 1] * fitted[1, 0])
    raking.agrees(odds_ratio, raking.expected["odds_ratio_top_left_before_and_after"])
    stopped = say("census", "rake", raking.table, *options, "--cycles", 1, "--json")
    assert stopped.exit_code == 1
    raking.agrees(
        np.reshape(json.loads(stopped.stdout)["fitted"], (3, 4)), raking.expected["after_one_cycle"]
    )


def test_intrinsic_estimator(case, ask):
    smoking = case("smoking_apc")
    found, key = ask("apc", smoking.table), "null_vector_unit_length_sign_arbitrary"
    found[key] = np.sign(np.dot(found[key], smoking.expected[key])) * np.array(found[key])
    smoking.agrees(found, smoking.expected)
    assert 100 * np.array(found["rates"]) == pytest.approx(
        np.array(smoking.facts["printed"]["prevalence_percent"]), abs=0.1
    )
    for variant, options in (("first_level_omitted", "--omit=first"), ("binomial_logit", "--family=logit")):
        found, expected = ask("apc", smoking.table, options), smoking.facts["variants"][variant]
        smoking.agrees({name: found[name]["estimate"] for name in expected}, expected)


def test_poisson_regression(case, ask):
    cancer = case("cancer_rates")
    found = ask("rates", cancer.table)
    women = found["comparison"]["levels"]["female"]["standardised"]
    found |= {
        "rate_ratio": found["rate_ratios"][-1],
        "rate_ratio_95": found["rate_ratios_95"][-1],
        "expected_female_deaths_at_male_rates": women["expected"],
        "smr": women["smr"],
        "log_rate_ratio_without_age": found["without"]["age"]["coefficients"]["sex: female"],
    }
    cancer.agrees(found, cancer.expected)


def test_rate_intervals(case, ask):
    intervals = case("rate_intervals")
    intervals.absolute = 0
    found = {row["case"]: row for row in ask("rates", intervals.table)["comparisons"]}
    intervals.agrees(found, intervals.expected)


def test_the_unsolved_tables_run(shared, ask):
    folder = shared / "reference" / "unsolved"
    options = "--method", "ggb", "--dates", "2001-10-10", "2007-02-15"
    found = ask("completeness", folder / "south_africa_males.csv", *options)
    assert found["migration_used"]
    assert all(0.6 < value < 1.2 for value in found["by_method"].values())
    assert ask("apc", folder / "denmark_lung_apc.csv")["residual_df"] == 8 * 9
    assert (
        ask("census", "triple-system", folder / "spina_bifida.csv")["models"]["independence"]["total"] > 626
    )
