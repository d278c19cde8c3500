"""Fay-Herriot smoothing: each area's own estimate, drawn toward a regression as far as it is uncertain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.factors import Factor, design_matrix
from undercount.demography.methods.results import Doubt, Floats, refuse_rows
from undercount.schemas.errors import InputError

Fitting = Literal["reml", "ml", "moments"]


@dataclass(frozen=True)
class Smoothed:
    method: Fitting
    between_area_variance: float  # with sizes, that of an area of size 1
    terms: list[str]
    beta: Floats
    beta_se: Floats
    eblup: Floats
    mse: Floats
    shrinkage: Floats  # the weight of the regression in each area
    standardised_residuals: Floats
    warnings: tuple[Doubt, ...]


def fay_herriot(
    estimates: ArrayLike,
    variances: ArrayLike,
    covariates: Mapping[str, Factor | Floats] | None = None,
    *,
    method: Fitting = "reml",
    sizes: ArrayLike | None = None,
) -> Smoothed:
    """`variances` are squared standard errors. With `sizes`, areas vary about the regression as 1 / size."""
    direct, sampling = np.asarray(estimates, dtype=float), np.asarray(variances, dtype=float)
    size = np.ones(len(direct)) if sizes is None else np.asarray(sizes, dtype=float)
    for name, values in (("variance", sampling), ("size", size)):
        refuse_rows(~(values > 0), f"The {name} is not above zero", "Correct it, or drop the area.")
    design, terms = design_matrix(covariates or {}, len(direct))
    areas = len(direct)
    if areas < len(terms) + 2:
        raise InputError(
            f"{areas} areas are too few for a model of {len(terms)} terms",
            "Use more areas or fewer covariates.",
        )
    # Scaled by the root of its size, every area has the same variance about the regression.
    root = np.sqrt(size)
    y, x, psi = direct * root, design * root[:, None], sampling * size

    def regress(between: float) -> tuple[Floats, Floats, Floats, float]:
        weight = 1 / (between + psi)
        covariance = np.linalg.inv(x.T * weight @ x)
        return (
            weight,
            covariance,
            covariance @ (x.T * weight @ y),
            float(np.sum(covariance * (x.T * weight**2 @ x))),
        )

    def excess(between: float) -> float:
        weight, _, beta, trace = regress(between)
        residual = y - x @ beta
        if method == "moments":
            return float(weight @ residual**2) - (areas - len(terms))
        return float(weight**2 @ residual**2 - weight.sum()) + (trace if method == "reml" else 0)

    low = high = 0.0
    if excess(0.0) > 0:
        high = float(psi.mean())
        while excess(high) > 0:
            low, high = high, 4 * high
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    between = (low + high) / 2
    weight, covariance, beta, trace = regress(between)
    total, squares = weight.sum(), weight @ weight
    if method == "moments":
        variance, bias = 2 * areas / total**2, 2 * (areas * squares - total**2) / total**3
    else:
        variance, bias = 2 / squares, -trace / squares if method == "ml" else 0.0
    shrinkage, residual = psi * weight, y - x @ beta
    of_regression = (x @ covariance * x).sum(axis=1)
    known_variance_mse = between * shrinkage + shrinkage**2 * of_regression
    # The bias term can outweigh the rest when the variance is estimated as zero.
    mse = known_variance_mse + shrinkage**2 * (2 * weight * variance - bias)
    warnings = []
    if between == 0:
        text = (
            "The areas differ no more than chance explains, so each gets the regression's value and its own "
            "evidence is erased. Check that the variances are not standard errors."
        )
        warnings.append(Doubt("no_variance", text))
    return Smoothed(
        method=method,
        between_area_variance=between,
        terms=terms,
        beta=beta,
        beta_se=np.sqrt(np.diag(covariance)),
        eblup=(y - shrinkage * residual) / root,
        mse=np.where(mse > 0, mse, known_variance_mse) / size,
        shrinkage=shrinkage,
        standardised_residuals=residual * np.sqrt(weight),
        warnings=tuple(warnings),
    )
