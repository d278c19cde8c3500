"""The sheets on census coverage."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from undercount.demography.methods.census.analysis import DemographicAnalysis
from undercount.demography.methods.census.correlation_bias import CorrelationBias
from undercount.demography.methods.census.dual_system import DualSystem
from undercount.demography.methods.census.raking import Raked
from undercount.demography.methods.census.smoothing import Smoothed
from undercount.demography.methods.census.triple_system import TripleSystem
from undercount.demography.methods.factors import Factor
from undercount.demography.methods.results import Floats
from undercount.demography.pages.sheet import Plot, Series, Sheet, Table, number, numbers, span, spans
from undercount.schemas.intervals import Z_95


def _ranked(
    caption: str, label: str, names: list[str], values: Floats, limits: Floats, level: float | None
) -> Plot:
    series = [Series("", np.arange(len(names)), values, "dots", intervals=limits)]
    return Plot(caption, "", label, series, level=level, categories=names)


def analysis_sheet(result: DemographicAnalysis, names: list[str], sex_ratios: Mapping[str, float]) -> Sheet:
    cohorts, total = result.cohorts, result.total
    percent, scenarios = cohorts.net_undercount_percent, cohorts.net_undercount_percent_range
    tables = [
        Table(
            "By cohort",
            {
                "Cohort": names,
                "Census": numbers(cohorts.census),
                "Expected": numbers(cohorts.expected_population),
                "Undercount": numbers(cohorts.net_undercount),
                "Per cent": numbers(percent, ".2f"),
                "Scenarios": spans(scenarios, ".2f"),
            },
        )
    ]
    if sex_ratios:
        ratios = numbers([*sex_ratios.values()], ".4f")
        tables.append(Table("Expected sex ratios", {"Cohort": list(sex_ratios), "Men per woman": ratios}))
    return Sheet(
        "Demographic analysis",
        [
            f"Net undercount: {total.net_undercount:,.0f} people, {total.net_undercount_percent:.2f}% of the "
            f"expected {total.expected_population:,.0f} "
            f"(scenarios {span(total.net_undercount_percent_range / 100, '.2%')})."
        ],
        tables,
        [
            _ranked(
                "Net undercount, with the low and high scenario.", "Per cent", names, percent, scenarios, 0
            )
        ],
        result.warnings,
    )


def dual_system_sheet(result: DualSystem, areas: list[str]) -> Sheet:
    names, factors, limits = list(result.poststrata), result.coverage_factor, result.coverage_factor_interval
    tables = [
        Table(
            "By post-stratum",
            {
                "Post-stratum": names,
                "Census": numbers(result.census),
                "Matched": numbers(result.match_rate, ".1%"),
                "Estimate": numbers(result.estimate),
                "Error": numbers(result.se),
                "Design effect": numbers(result.design_effect, ".2f"),
            },
        ),
        Table(
            "Coverage",
            {
                "Post-stratum": names,
                "Factor": numbers(factors, ".4f"),
                "95% interval": spans(limits, ".4f"),
                "Net undercount": numbers(result.net_undercount_percent / 100, ".2%"),
            },
        ),
        Table(
            "By treatment of movers",
            {
                "Procedure": list(result.total_by_procedure),
                "Total": numbers([*result.total_by_procedure.values()]),
            },
            chosen=list(result.total_by_procedure).index(result.procedure),
        ),
    ]
    if areas:
        estimates, errors = numbers(result.area_estimates), numbers(result.area_se)
        tables.append(
            Table("Synthetic estimates", {"Area": areas, "Estimate": estimates, "Sampling error": errors})
        )
    return Sheet(
        "Dual system",
        [
            f"Population: {result.total:,.0f} (95% interval {span(result.total_interval)}). Net undercount: "
            f"{result.total_net_undercount:,.0f}, or {result.total_net_undercount_percent:.2f}%.",
            f"That is {result.omissions:,.0f} omissions less {result.erroneous_inclusions:,.0f} records "
            "that are "
            f"wrong or too poor to match. Procedure {result.procedure}; {result.variance} standard error "
            f"{number(result.total_se)}.",
            "The survey is taken as independent of the census, and matching as faultless: missed matches "
            "raise the estimate.",
        ],
        tables,
        [_ranked("Coverage factors with 95% intervals.", "Estimate over census", names, factors, limits, 1)],
        result.warnings,
    )


def correlation_bias_sheet(result: CorrelationBias) -> Sheet:
    tables = [
        Table(
            f"{'Men' if name == 'all' else f'Men aged {name}'}: {group.assumed_men_per_woman:.3f} "
            "per woman in "
            f"place of {group.dual_system_men_per_woman:.3f}; "
            f"odds ratio {number(group.common_odds_ratio, '.2f')}",
            {
                "Post-stratum": group.poststrata,
                "Dual system": numbers(group.estimate),
                "Proportional": numbers(group.proportional),
                "Fixed odds ratio": numbers(group.fixed_odds_ratio),
            },
        )
        for name, group in result.groups.items()
    ]
    findings = [
        f"Population with men corrected by the sex ratio: {result.total:,.0f}.",
        "The women's estimate is trusted. The data cannot choose between the two ways of sharing out "
        "the men.",
    ]
    return Sheet("Correlation bias", findings, tables, warnings=result.warnings)


def triple_system_sheet(result: TripleSystem) -> Sheet:
    names, models = list(result.models), result.models.values()
    totals, limits = (
        np.array([model.total for model in models]),
        np.array([model.interval for model in models]),
    )
    deviances = [model.deviance for model in models]
    rasch = result.models["quasi_symmetry"]
    columns = {
        "Model": names,
        "Total": numbers(totals, ",.1f"),
        "Error": numbers([model.se for model in models], ",.1f"),
        "95% interval": spans(limits),
        "Deviance": numbers(deviances, ".2f"),
        "df": numbers([model.residual_df for model in models]),
    }
    bars = [Series("", np.arange(len(names)), deviances, "bars")]
    return Sheet(
        "Triple system",
        [
            f"{result.observed:,} people were seen. "
            f"The total is {number(result.models['independence'].total)} "
            f"if the lists are independent, and {number(rasch.total)} under quasi-symmetry."
        ],
        [Table("Every model", columns)],
        [
            _ranked(
                "Totals with 95% intervals, and the number seen.",
                "Total",
                names,
                totals,
                limits,
                result.observed,
            ),
            Plot("Deviance. A model fits if it is near its df.", "", "Deviance", bars, categories=names),
        ],
        result.warnings,
    )


def smoothing_sheet(
    result: Smoothed, areas: list[str], direct: Floats, variances: Floats, census: Floats | None
) -> Sheet:
    errors = np.sqrt(result.mse)
    columns = {
        "Area": areas,
        "Direct": numbers(direct, ".4f"),
        "Direct error": numbers(np.sqrt(variances), ".4f"),
        "Smoothed": numbers(result.eblup, ".4f"),
        "Root MSE": numbers(errors, ".4f"),
    }
    if census is not None:
        columns["Population"] = numbers(result.eblup * census)
    terms = {
        "Term": result.terms,
        "Estimate": numbers(result.beta, ".4f"),
        "Error": numbers(result.beta_se, ".4f"),
    }
    ends = [direct.min(), direct.max()]
    limits = result.eblup[:, None] + Z_95 * errors[:, None] * [-1, 1]
    quantiles = ndtri((np.arange(len(areas)) + 0.5) / len(areas))
    return Sheet(
        "Fay-Herriot smoothing",
        [
            f"Variance between areas: {result.between_area_variance:.6g}, by {result.method}.",
            f"On average an area is moved {result.shrinkage.mean():.0%} of the way to the regression.",
        ],
        [Table("Regression", terms), Table("Areas", columns)],
        [
            Plot(
                "Smoothed against direct estimates. On the line, an area is unchanged.",
                "Direct",
                "Smoothed",
                [
                    Series("", direct, result.eblup, "dots", intervals=limits),
                    Series("", ends, ends, "dashed"),
                ],
            ),
            Plot(
                "Normal plot of the standardised residuals.",
                "Normal quantile",
                "Residual",
                [
                    Series("", quantiles, np.sort(result.standardised_residuals), "dots"),
                    Series("", quantiles, quantiles, "dashed"),
                ],
            ),
        ],
        result.warnings,
    )


def raking_sheet(result: Raked, cells: Factor, counts: Floats, deviance: float | None) -> Sheet:
    errors = result.largest_error_by_cycle
    finding = f"The margins are {'met' if result.converged else 'NOT met'} after cycle {len(errors)}."
    if deviance is not None:
        finding += f" The model's deviance is {deviance:,.2f}."
    columns = {
        "Cell": cells.labels,
        "Count": numbers(counts, ",.2f"),
        "Fitted": numbers(result.fitted, ",.2f"),
    }
    series = [Series("", np.arange(1, len(errors) + 1), errors)]
    plot = Plot("The largest error in a margin after each cycle.", "Cycle", "Error", series, log_y=True)
    return Sheet("Deming-Stephan raking", [finding], [Table("Cells", columns)], [plot], result.warnings)
