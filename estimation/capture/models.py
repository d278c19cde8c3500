"""Hierarchical log-linear models: their terms, names and designs."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from undercount.estimation.capture.patterns import SYMBOLS, Floats, Integers, members, symbols
from undercount.schemas.errors import InputError

# A model is its interactions, as sorted bit masks. Every model also has an intercept and all main effects.
Model = tuple[int, ...]
INDEPENDENCE: Model = ()


def faces(term: int) -> list[int]:
    """The interactions with one list fewer, which a model must hold before it may hold this term."""
    return [term ^ 1 << position for position in members(term)] if term.bit_count() > 2 else []


@cache
def terms_of_order(n_lists: int, order: int) -> tuple[int, ...]:
    """Interactions of that many lists, in the order of their names. The one of all lists is never fitted."""
    if order >= n_lists:
        return ()
    return tuple(sum(1 << position for position in lists) for lists in combinations(range(n_lists), order))


def all_pairs(n_lists: int) -> Model:
    return tuple(sorted(terms_of_order(n_lists, 2)))


def closure(terms: Iterable[int]) -> Model:
    found: set[int] = set()
    waiting = [term for term in terms if term.bit_count() > 1]
    while waiting:
        term = waiting.pop()
        if term not in found:
            found.add(term)
            waiting += faces(term)
    return tuple(sorted(found))


def maximal_terms(model: Model) -> list[int]:
    implied = {face for term in model for face in faces(term)}
    return [term for term in model if term not in implied]


@cache
def all_models(n_lists: int) -> tuple[Model, ...]:
    """Every hierarchical model, smallest first: 8 for three lists, 113 for four and 6,893 for five."""
    models: list[Model] = [INDEPENDENCE]
    for order in range(2, n_lists):
        for term in terms_of_order(n_lists, order):
            needed = set(faces(term))
            models += [(*model, term) for model in models if needed.issubset(model)]
    return tuple(sorted((tuple(sorted(model)) for model in models), key=len))


def model_name(model: Model, n_lists: int) -> str:
    """The maximal terms, longest first: `13,2`."""
    alone = [1 << i for i in range(n_lists) if not any(term >> i & 1 for term in model)]
    names = [symbols(term) for term in maximal_terms(model) + alone]
    return ",".join(sorted(names, key=lambda name: (-len(name), name)))


def parse_model(text: str, lists: Sequence[str]) -> Model:
    """Read `12,13`, or the same with names: `civil*health,civil*cemetery`. Main effects may be left out."""
    numbered = ", ".join(f"{symbol} = {name}" for symbol, name in zip(SYMBOLS, lists, strict=False))
    remedy = f"Name the groups of lists that depend on each other, such as 12,13. The lists are {numbered}."
    if len(lists) == 2:
        remedy = "With two lists the only model is 1,2."
    positions = {name: position for position, name in enumerate(lists)}
    positions |= {str(position + 1): position for position in range(len(lists))}
    positions |= dict(zip(SYMBOLS, range(len(lists)), strict=False))
    terms = []
    for written in (part.strip(" []") for part in re.split("[,،;]", text)):
        if written in positions or re.search("[*:]", written):
            parts = [part.strip() for part in re.split("[*:]", written)]
        else:
            parts = [str(int(letter)) if letter.isdecimal() else letter.upper() for letter in written]
        if not parts or any(part not in positions for part in parts):
            raise InputError(f"The model {text!r} has a term, {written!r}, that is not made of lists", remedy)
        term = sum({1 << positions[part] for part in parts})
        if term.bit_count() < len(parts):
            raise InputError(f"The model {text!r} names a list twice in the term {written!r}", remedy)
        if term.bit_count() == len(lists) > 1:
            raise InputError(f"The model {text!r} joins all the lists, which no table can estimate", remedy)
        terms.append(term)
    return closure(terms)


@cache
def _term_rows(n_lists: int) -> Floats:
    """(term, pattern): 1 where the pattern holds the term. A last row of zeros pads designs."""
    patterns = np.arange(1 << n_lists)
    terms = np.arange((1 << n_lists) + 1)[:, None]
    return (patterns & terms == terms).astype(float)


def term_rows(terms: Integers | Sequence[int], n_lists: int) -> Floats:
    """The design rows of some terms, over the seen patterns."""
    return _term_rows(n_lists)[:, 1:][np.asarray(terms, int)]


def designs_of(models: Sequence[Model], n_lists: int) -> Floats:
    """(model, parameter, seen pattern): the intercept, the main effects, then the model's interactions."""
    base = (0, *(1 << position for position in range(n_lists)))
    padding = (1 << n_lists,) * max(map(len, models))
    return term_rows(np.array([base + model + padding[len(model) :] for model in models]), n_lists)
