"""Columns of labels, and their coding for a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from undercount.demography.methods.results import Floats, Integers
from undercount.schemas.errors import InputError


@dataclass(frozen=True)
class Factor:
    levels: tuple[str, ...]  # the first is the reference
    codes: Integers  # (row,) its level

    @classmethod
    def of(cls, labels: Sequence[object], order: Sequence[str] = ()) -> "Factor":
        """Levels follow `order`, and then their first appearance."""
        texts = [str(label) for label in labels]
        position = {level: code for code, level in enumerate(dict.fromkeys([*order, *texts]))}
        return cls(tuple(position), np.array([position[text] for text in texts], dtype=np.int64))

    @property
    def labels(self) -> list[str]:
        return [self.levels[code] for code in self.codes]

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.codes, weights=values, minlength=len(self.levels)).astype(float)

    def among(self, rows: Integers) -> "Factor":
        """The factor on some rows, without the levels that they lack."""
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return Factor(tuple(self.levels[code] for code in present), codes)


def crossed(factors: Sequence[Factor], rows: int) -> Factor:
    """One level for each combination that occurs."""
    if not factors:
        return Factor(("all",), np.zeros(rows, dtype=np.int64))
    found, codes = np.unique(np.column_stack([f.codes for f in factors]), axis=0, return_inverse=True)
    names = (", ".join(f.levels[code] for f, code in zip(factors, row, strict=True)) for row in found)
    return Factor(tuple(names), codes.ravel())


def design_matrix(covariates: Mapping[str, Factor | Floats], rows: int) -> tuple[Floats, list[str]]:
    """An intercept, each number as it is, and an indicator for each level but a factor's first."""
    columns: list[Floats] = [np.ones(rows)]
    names = ["intercept"]
    for name, covariate in covariates.items():
        if isinstance(covariate, Factor):
            columns += [(covariate.codes == code).astype(float) for code in range(1, len(covariate.levels))]
            names += [f"{name}: {level}" for level in covariate.levels[1:]]
        else:
            columns.append(covariate)
            names.append(name)
    design = np.column_stack(columns)
    lengths = np.linalg.norm(design, axis=0)
    if not lengths.all() or np.linalg.matrix_rank(design / lengths) < len(names):
        raise InputError(
            f"The effects of {', '.join(covariates)} cannot be told apart: "
            "one column follows from the others",
            "Leave one of them out of the model.",
        )
    return design, names
