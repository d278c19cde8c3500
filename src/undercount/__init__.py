"""How many people really died, and how many of them did no register record?

    import undercount
    results = undercount.run("study.yaml", out="results")
    results.estimate["headline"], results.people()

The names in `__all__` are the public API. The subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from undercount.demography.methods.cohorts import age_period_cohort
    from undercount.demography.methods.life_table import Correction, life_table
    from undercount.estimation.capture.covariates import estimate_with_covariates
    from undercount.estimation.capture.summary import estimate
    from undercount.estimation.capture.tables import overlap_table
    from undercount.flows.notebook import Results, open_results, run
    from undercount.schemas.errors import InputError

__all__ = [
    "Correction",
    "InputError",
    "Results",
    "age_period_cohort",
    "estimate",
    "estimate_with_covariates",
    "life_table",
    "open_results",
    "overlap_table",
    "run",
]

# Each is imported when first used: the command line passes through this file, and must not wait for them.
_HOMES = {
    "Correction": "demography.methods.life_table",
    "InputError": "schemas.errors",
    "Results": "flows.notebook",
    "age_period_cohort": "demography.methods.cohorts",
    "estimate": "estimation.capture.summary",
    "estimate_with_covariates": "estimation.capture.covariates",
    "life_table": "demography.methods.life_table",
    "open_results": "flows.notebook",
    "overlap_table": "estimation.capture.tables",
    "run": "flows.notebook",
}


def _public(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = _public


def __dir__() -> list[str]:
    return __all__
