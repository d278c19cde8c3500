"""The sheets of rates, their comparisons and their regression."""

from collections.abc import Mapping

import numpy as np

from undercount.demography.methods.factors import Factor, crossed
from undercount.demography.methods.rate_regression import LevelComparison, RateRegression
from undercount.demography.methods.rates import MortalityRatio, RateComparison, exact_rate_interval
from undercount.demography.methods.results import Floats
from undercount.demography.pages.sheet import (
    Plot,
    Series,
    Sheet,
    Table,
    number,
    numbers,
    p_values,
    span,
    spans,
)

MOST_PLOTTED = 60


def rate_sheet(names: list[str], events: Floats, exposure: Floats, per: float) -> Sheet:
    rates, limits = per * events / exposure, per * exact_rate_interval(events, exposure)
    overall = per * exact_rate_interval(events.sum(), exposure.sum())
    series = [Series("", np.arange(len(names)), rates, "dots", intervals=limits)]
    plot = Plot("Rates with exact 95% intervals.", "", f"Events per {per:,.0f}", series, categories=names)
    columns = {
        "Group": names,
        "Events": numbers(events),
        "Exposure": numbers(exposure),
        "Rate": numbers(rates, ",.2f"),
        "Exact 95% interval": spans(limits, ",.2f"),
    }
    return Sheet(
        "Rates",
        [
            f"Overall: {per * events.sum() / exposure.sum():,.2f} per {per:,.0f} "
            f"(exact 95% interval {span(overall, ',.2f')})."
        ],
        [Table(f"Events per {per:,.0f}", columns)],
        [plot] if len(names) <= MOST_PLOTTED else [],
    )


def comparison_sheet(
    title: str, result: RateComparison, per: float, smr: MortalityRatio | None = None
) -> Sheet:
    ratios = {
        "exact": result.ratio_exact,
        "log Wald": result.ratio_log_wald,
        "test-based": result.ratio_test_based,
    }
    scaled = {
        "Rate, exact": (result.rate1, result.rate1_exact),
        "Reference rate, exact": (result.rate0, result.rate0_exact),
        "Difference, Wald": (result.difference, result.difference_wald),
        "Difference, test-based": (result.difference, result.difference_test_based),
    }
    findings = [
        f"Crude rate ratio: {number(result.ratio, '.3f')} (exact 95% interval "
        f"{span(result.ratio_exact, '.3f')})."
    ]
    if smr:
        findings.append(
            f"Standardised mortality ratio, with the reference taken as known: "
            f"{number(smr.smr, '.3f')} ({span(smr.interval, '.3f')}), from "
            f"{number(smr.observed)} events where the reference's rates give {number(smr.expected, ',.1f')}."
            if smr.expected > 0
            else "There is no standardised ratio: the reference lacks some of the groups, or has no events."
        )
    columns = {
        "Measure and interval": [*scaled, *(f"Ratio, {name}" for name in ratios)],
        "Estimate": numbers([per * value for value, _ in scaled.values()], ",.2f")
        + numbers([result.ratio] * len(ratios), ".3f"),
        "95% interval": spans(per * np.array([limits for _, limits in scaled.values()]), ",.2f")
        + spans([*ratios.values()], ".3f"),
    }
    series = Series(
        "", np.arange(len(ratios)), [result.ratio] * len(ratios), "dots", intervals=[*ratios.values()]
    )
    plot = Plot(
        "The ratio under each kind of interval.", "", "Rate ratio", [series], level=1, categories=[*ratios]
    )
    table = Table(f"Rates and their difference per {per:,.0f}", columns)
    return Sheet(title, findings, [table], [plot] if np.isfinite(result.ratio) else [], result.warnings)


def level_sheets(name: str, factor: Factor, levels: Mapping[str, LevelComparison], per: float) -> list[Sheet]:
    if len(levels) == 1:
        [(level, only)] = levels.items()
        return [
            comparison_sheet(
                f"{name}: {level} against {factor.levels[0]}", only.crude, per, only.standardised
            )
        ]
    rows = levels.values()
    columns = {
        "Level": list(levels),
        "Crude ratio": numbers([row.crude.ratio for row in rows], ".3f"),
        "Exact interval": spans([row.crude.ratio_exact for row in rows], ".3f"),
        "Observed": numbers([row.standardised.observed for row in rows]),
        "Expected": numbers([row.standardised.expected for row in rows], ",.1f"),
        "SMR": numbers([row.standardised.smr for row in rows], ".3f"),
        "95% interval": spans([row.standardised.interval for row in rows], ".3f"),
    }
    finding = f"Each level against {factor.levels[0]}, crude and standardised over the other factors."
    return [Sheet(f"Ratios by {name}", [finding], [Table("Ratios", columns)])] if levels else []


def regression_sheet(
    model: RateRegression, factors: Mapping[str, Factor], events: Floats, exposure: Floats, per: float
) -> Sheet:
    terms = model.terms[1:]
    columns = {
        "Term": terms,
        "Coefficient": numbers(model.coefficients[1:], ".4f"),
        "Error": numbers(model.se[1:], ".4f"),
        "Rate ratio": numbers(model.rate_ratios[1:], ".3f"),
        "95% interval": spans(model.rate_ratios_95[1:], ".3f"),
        "p": p_values(model.p_values[1:]),
    }
    refits = model.without
    left_out = {
        "Without": list(refits),
        "Deviance": numbers([refit.deviance for refit in refits.values()], ",.2f"),
        "df": numbers([refit.residual_df for refit in refits.values()]),
        "p": p_values([refit.p_value for refit in refits.values()]),
    }
    tables = [Table("Rate ratios", columns), Table("Leaving a factor out", left_out)]
    if len(refits) > 1:
        ratios = {
            f"Without {name}": numbers(
                np.exp([refit.coefficients.get(term, np.nan) for term in terms]), ".3f"
            )
            for name, refit in refits.items()
        }
        title = "Confounding: the ratios when a factor is left out"
        tables.append(Table(title, {"Term": terms, "Full model": columns["Rate ratio"], **ratios}))
    reference = ", ".join(f"{name} {level}" for name, level in model.reference.items())
    findings = [
        f"Deviance {model.deviance:,.2f} on {model.residual_df} degrees of freedom; "
        f"Pearson dispersion {number(model.dispersion, '.2f')}.",
        f"The reference ({reference}) has a fitted rate of {per * model.rate_ratios[0]:,.2f} per {per:,.0f}. "
        "If registration is less complete in one group, its ratio is too low.",
    ]
    plots = _fit_plots(model, factors, per * events / exposure, per * model.fitted_events / exposure, per)
    return Sheet("Poisson regression", findings, tables, plots, model.warnings)


def _fit_plots(
    model: RateRegression, factors: Mapping[str, Factor], observed: Floats, fitted: Floats, per: float
) -> list[Plot]:
    along = "age" if "age" in factors else next(iter(factors))
    lines = crossed([factor for name, factor in factors.items() if name != along], len(observed))
    names = () if along == "age" else factors[along].levels[:MOST_PLOTTED]
    x = factors[along].codes if names else np.array([int(label) for label in factors[along].labels])
    rates, residuals = [], []
    for code, level in enumerate(lines.levels):
        rows = np.flatnonzero(lines.codes == code)
        rows = rows[np.argsort(x[rows])]
        rates.append(Series(level, x[rows], observed[rows], "dots", colour=code))
        rates.append(Series("", x[rows], fitted[rows], "rings" if names else "line", colour=code))
        residuals.append(Series(level, x[rows], model.pearson_residuals[rows], "dots", colour=code))
    label, unit = along.capitalize(), f"Events per {per:,.0f}"
    return [
        Plot(
            "Observed rates (dots) and fitted rates.", label, unit, rates, log_y=not names, categories=names
        ),
        Plot(
            "Pearson residuals. Few should pass 2.", label, "Residual", residuals, level=0, categories=names
        ),
    ]
