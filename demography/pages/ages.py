"""The sheets on the quality of census ages."""

import numpy as np

from undercount.demography.methods.age_quality import AgeSexAccuracy, Heaping
from undercount.demography.methods.census_survival import CensusSurvival
from undercount.demography.methods.results import Integers
from undercount.demography.pages.sheet import NO_VALUE, Plot, Series, Sheet, Table, number, numbers, texts


def heaping_sheet(result: Heaping) -> Sheet:
    first, last = result.myers_ages
    digits, shares = np.arange(10), result.myers_percent_by_digit
    return Sheet(
        "Age heaping",
        [
            f"Whipple's index: {result.whipple:.3f} ({result.whipple_reading}). Myers' index: "
            f"{result.myers:.2f}.",
            "Whipple's runs from 1, for no heaping, to 5, for everyone on an age that ends in 0 or 5. "
            f"Myers', on ages {first}-{last}, runs from 0 to 90.",
        ],
        [
            Table(
                "Blended share of each last digit",
                {"Digit": texts(digits), "Per cent": numbers(shares, ".2f")},
            )
        ],
        [
            Plot(
                "People by single year of age.",
                "Age",
                "People",
                [Series("", result.age[:-1], result.counts[:-1], "bars")],
            ),
            Plot(
                "Share of each last digit. With no heaping each has 10%.",
                "Last digit",
                "Per cent",
                [Series("", digits, shares, "bars")],
                level=10,
            ),
        ],
    )


def accuracy_sheet(result: AgeSexAccuracy) -> Sheet:
    ratios = {"men": result.age_ratios_males, "women": result.age_ratios_females}
    return Sheet(
        "Age and sex ratios",
        [
            f"United Nations age-sex index: {result.un_age_sex_index:.2f} ({result.un_reading}).",
            f"It is 3 x {result.sex_ratio_score:.2f} for the sex ratios, {result.age_ratio_score_males:.2f} "
            f"for men's age ratios and {result.age_ratio_score_females:.2f} for women's. "
            "Under 20 is read as accurate, and over 40 as very inaccurate.",
        ],
        [
            Table(
                "Ratios by age",
                {
                    "Ages": _groups(result.groups),
                    "Men per 100 women": numbers(result.sex_ratios, ".1f"),
                    **{
                        f"Age ratio, {sex}": [NO_VALUE, *numbers(values, ".1f"), NO_VALUE]
                        for sex, values in ratios.items()
                    },
                },
            )
        ],
        [
            Plot(
                "Sex ratios. They should change smoothly with age.",
                "Age",
                "Men per 100 women",
                [Series("", result.groups, result.sex_ratios)],
                level=100,
            ),
            Plot(
                "Each group against the mean of its neighbours.",
                "Age",
                "Age ratio",
                [Series(sex, result.groups[1:-1], values) for sex, values in ratios.items()],
                level=100,
            ),
        ],
        result.warnings,
    )


def survival_sheet(result: CensusSurvival) -> Sheet:
    known, fitted = np.isfinite(result.survival_ratio), np.isin(result.age, result.fitted_ages)
    standard = result.standard_logit
    return Sheet(
        "Census survival ratios",
        [
            f"Survival over {result.interval_years} years, smoothed with alpha {number(result.alpha, '.4f')} "
            f"and beta {number(result.beta, '.4f')}.",
            f"The standard is {result.standard}. A higher alpha means more deaths; a higher beta moves them "
            "from the young to the old. Ratios that reach past the fitted ages are extrapolated.",
        ],
        [
            Table(
                "Survival of each cohort",
                {
                    "Ages at first census": _groups(result.age[known]),
                    "Observed": numbers(result.survival_ratio[known], ".4f"),
                    "Fitted": numbers(result.fitted_survival_ratio[known], ".4f"),
                    "Observed over fitted": numbers(result.observed_over_fitted[known], ".4f"),
                },
            )
        ],
        [
            Plot(
                "Observed and fitted survival. Above 1, a cohort grew.",
                "Age at the first census",
                "Survival ratio",
                [
                    Series("observed", result.age, result.survival_ratio, "dots"),
                    Series("fitted", result.age, result.fitted_survival_ratio, "line"),
                ],
                level=1,
            ),
            Plot(
                "Logits of chained survival against the standard's.",
                "Logit of the standard",
                "Logit",
                [
                    Series("not fitted", standard, result.logit, "rings", colour=0),
                    Series("fitted", standard[fitted], result.logit[fitted], "dots", colour=0),
                    Series("", standard, result.alpha + result.beta * standard, "line", colour=1),
                ],
            ),
        ],
        result.warnings,
    )


def _groups(age: Integers) -> list[str]:
    return [f"{first}-{first + 4}" for first in age]
