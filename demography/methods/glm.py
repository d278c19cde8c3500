"""The one place where the regressions call statsmodels, which is slow to import."""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np

from undercount.demography.methods.results import Floats

Family = Literal["poisson", "logit", "linear"]


@dataclass(frozen=True)
class GlmFit:
    coefficients: Floats
    covariance: Floats  # at a scale of 1
    fitted_events: Floats
    pearson_residuals: Floats
    deviance: float
    pearson_chi2: float
    residual_df: int
    log_likelihood: float
    converged: bool


def fit_glm(design: Floats, events: Floats, exposure: Floats, family: Family = "poisson") -> GlmFit:
    """Models events over exposure: as a log rate, as the logit of a share, or as the rate itself."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    if family == "poisson":
        model = GLM(events, design, families.Poisson(), offset=np.log(exposure))
    elif family == "logit":
        model = GLM(np.column_stack([events, exposure - events]), design, families.Binomial())
    else:
        model = GLM(events / exposure, design, families.Gaussian())
    # A saturated model is a fair request, but statsmodels takes its perfect fit for a fault and warns.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        # Convergence is judged on the coefficients, as the deviance settles even while one runs away.
        fit = model.fit(scale=1.0, tol_criterion="params", atol=1e-9, rtol=1e-9)
        return GlmFit(
            coefficients=fit.params,
            covariance=fit.normalized_cov_params,
            fitted_events=fit.mu if family == "poisson" else fit.mu * exposure,
            pearson_residuals=fit.resid_pearson,
            deviance=max(0.0, float(fit.deviance)),
            pearson_chi2=float(fit.pearson_chi2),
            residual_df=round(fit.df_resid),
            log_likelihood=float(fit.llf),
            converged=bool(fit.converged) and (family == "linear" or float(fit.mu.min()) > 1e-12),
        )
