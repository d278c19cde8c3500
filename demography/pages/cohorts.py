"""The sheet of an age-period-cohort analysis."""

import math

import numpy as np

from undercount.demography.methods.cohorts import CohortModel, Effect
from undercount.demography.methods.results import Floats
from undercount.demography.pages.sheet import (
    NO_VALUE,
    Plot,
    Series,
    Sheet,
    Table,
    numbers,
    p_values,
    spans,
    texts,
)
from undercount.schemas.intervals import Z_95

MODEL_NAMES = {
    "age": "age",
    "age_drift": "age + drift",
    "age_period": "age + period",
    "age_cohort": "age + cohort",
}


def cohort_sheet(model: CohortModel, scale: str) -> Sheet:
    """`scale` is pearson, deviance or none: which standard errors to show."""
    effects = {"Age": model.age, "Period": model.period, "Cohort": model.cohort}
    ages, periods = np.asarray(model.age.level), np.asarray(model.period.level)
    per = 100 if model.rates.mean() > 0.02 else 100_000
    smaller = model.smaller_models.values()
    tables = [
        Table(
            f"Events per {per:,}, by age and period",
            {
                "Age": texts(ages),
                **{
                    str(period): numbers(per * model.rates[:, at], ".1f") for at, period in enumerate(periods)
                },
            },
        ),
        Table(
            "Deviance",
            {
                "Model": [*(MODEL_NAMES[name] for name in model.smaller_models), "age + period + cohort"],
                "Deviance": numbers([*(row["deviance"] for row in smaller), model.deviance], ".5g"),
                "df": numbers([*(row["residual_df"] for row in smaller), model.residual_df]),
                "p against the full model": p_values([*(row["p_value"] for row in smaller), math.nan]),
            },
        ),
    ]
    plots = _descriptive_plots(model, per)
    if math.isnan(model.intercept.estimate):
        return Sheet(
            "Age, period and cohort", ["The effects have no estimate."], tables, plots, model.warnings
        )
    form = ".4f" if model.family != "linear" else ".3g"
    for name, effect in effects.items():
        levels, errors = np.asarray(effect.level), _errors(effect, scale)
        limits = effect.estimate[:, None] + Z_95 * errors[:, None] * [-1, 1]
        columns = {
            name: texts(levels),
            "Effect": numbers(effect.estimate, form),
            "Standard error": numbers(errors, form),
            "95% interval": spans(limits, form),
            "Second difference": [NO_VALUE, *numbers(np.diff(effect.estimate, 2), form), NO_VALUE],
        }
        tables.append(Table(f"{name} effects", columns))
        series = [Series("", levels, effect.estimate, intervals=limits)]
        plots.append(Plot(f"{name} effects, with 95% intervals.", name, "Effect", series, level=0))
    findings = [
        f"Intrinsic estimator: intercept {model.intercept.estimate:.6f}, deviance {model.deviance:.5g} "
        f"on {model.residual_df} degrees of freedom.",
        f"Form: {model.family}; the {model.omitted_level} level of each factor is omitted from the coding. "
        f"Scale of the errors: {scale} (Pearson {model.scale_pearson:.4g}, "
        f"deviance {model.scale_deviance:.4g}).",
        f"The drift that period and cohort share is "
        f"{model.smaller_models['age_drift']['drift_per_year']:.4g} "
        "a year.",
    ]
    return Sheet("Age, period and cohort", findings, tables, plots, model.warnings)


def _errors(effect: Effect, scale: str) -> Floats:
    return {"pearson": effect.se_pearson_scaled, "deviance": effect.se_deviance_scaled}.get(
        scale, effect.se_unscaled
    )


def _descriptive_plots(model: CohortModel, per: int) -> list[Plot]:
    age, period = np.meshgrid(np.asarray(model.age.level), np.asarray(model.period.level), indexing="ij")
    grids = {"age": age, "period": period, "cohort": period - age}

    def plot(along: str, lines: str) -> Plot:
        series = [
            Series(str(level), grids[along][grids[lines] == level], per * model.rates[grids[lines] == level])
            for level in np.unique(grids[lines])
        ]
        caption = f"Rates by {along}, with a line for each {lines}."
        return Plot(caption, along.capitalize(), f"Events per {per:,}", series, log_y=True)

    return [plot("age", "period"), plot("age", "cohort"), plot("period", "age"), plot("cohort", "age")]
