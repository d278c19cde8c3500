"""Men whom both the census and the survey missed, recovered from the women's estimate and a sex ratio."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.census.dual_system import DualSystem
from undercount.demography.methods.factors import Factor, crossed
from undercount.demography.methods.results import Doubt, Floats
from undercount.schemas.errors import InputError


@dataclass(frozen=True)
class GroupBias:
    """One age group. Arrays follow its male post-strata."""

    poststrata: list[str]
    assumed_men_per_woman: float
    dual_system_men_per_woman: float
    men_target: float
    estimate: Floats
    proportional: Floats
    missed_by_both_if_independent: Floats
    common_odds_ratio: float
    fixed_odds_ratio: Floats


@dataclass(frozen=True)
class CorrelationBias:
    groups: dict[str, GroupBias]
    total: float  # of both sexes, the same under either way of sharing the men out
    warnings: tuple[Doubt, ...]


def correct_correlation_bias(
    system: DualSystem, male: ArrayLike, men_per_woman: Mapping[str, float], age: Factor | None = None
) -> CorrelationBias:
    """`male` and `age` describe the post-strata. With no ages, their one group is named `all`.

    An age group with no sex ratio is left as it is.
    """
    is_male = np.asarray(male, dtype=bool)
    ages = age or crossed([], len(is_male))
    groups, warnings, total = {}, [], system.total
    missed = (system.correct_enumerations - system.matches) * (1 / system.match_rate - 1)
    for level, ratio in men_per_woman.items():
        inside = np.array(ages.labels) == level
        men, women = inside & is_male, inside & ~is_male
        if not (men.any() and women.any()):
            raise InputError(f"Age group {level} lacks men or women", "Give post-strata of both sexes.")
        if not 0.2 < ratio < 5:
            raise InputError(f"A sex ratio of {ratio:g} is not men per woman", "Write 102 per 100 as 1.02.")
        estimate, by_both = system.estimate[men], missed[men]
        target = ratio * float(system.estimate[women].sum())
        odds_ratio = 1 + (target - estimate.sum()) / by_both.sum() if by_both.sum() > 0 else np.nan
        groups[level] = GroupBias(
            poststrata=[system.poststrata[row] for row in np.flatnonzero(men)],
            assumed_men_per_woman=ratio,
            dual_system_men_per_woman=float(estimate.sum() / system.estimate[women].sum()),
            men_target=target,
            estimate=estimate,
            proportional=estimate * target / estimate.sum(),
            missed_by_both_if_independent=by_both,
            common_odds_ratio=float(odds_ratio),
            fixed_odds_ratio=estimate + (odds_ratio - 1) * by_both,
        )
        total += target - float(estimate.sum())
        where = "" if age is None else f" at ages {level}"
        if (by_both < 0).any():
            text = (
                f"Matches exceed correct enumerations among men{where}: the fixed odds ratio is unreliable."
            )
            warnings.append(Doubt("negative_cell", text))
        if target < estimate.sum():
            text = (
                f"The sex ratio implies fewer men{where} than the survey does, which is not correlation bias."
            )
            warnings.append(Doubt("target_below_estimate", text))
    if not 0.7 < system.p_total.sum() / system.total < 1.3:
        text = "The P sample's weights do not add up to the population, as the fixed odds ratio needs."
        warnings.append(Doubt("not_weighted_up", text))
    return CorrelationBias(groups, total, tuple(warnings))
