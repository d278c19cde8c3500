"""The warnings that stay beside the number."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from undercount.estimation.capture.averaging import Average
from undercount.estimation.capture.grouping import ENOUGH_RECAPTURED
from undercount.estimation.capture.headline import Headline
from undercount.estimation.capture.imputation import Completed
from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.patterns import (
    Floats,
    count_lists,
    list_sizes,
    membership,
    overlaps,
    recaptured,
)
from undercount.estimation.capture.sample_coverage import ENOUGH_COVERAGE, coverage_estimates
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.wording import Message

SMALL_LIST = 10
STRONG_ODDS_RATIO = 2.0
MOST_OF_A_KIND = 3
NEARLY_ALL, NEARLY_ALL_BOTH_WAYS = 0.98, 0.92  # of the other lists' people; and of the largest list's too
MOST_LEFT_APART = 0.01  # of the people seen


def about_lists(lists: Sequence[str], counts: Floats) -> Iterator[Notice]:
    both = overlaps(counts)
    sizes = both.diagonal()
    if (sizes > 0).sum() == 2:
        yield Notice(
            "two_lists",
            Message(
                "With two lists the estimate assumes that they are independent, which the data cannot test. "
                "If being on one makes it likelier to be on the other, the true total is higher."
            ),
        )
    for position, name in enumerate(lists):
        if not sizes[position]:
            yield Notice("empty_list", Message("{name} holds nobody and is left out.", name=name))
        elif counts[1 << position] == sizes[position]:
            yield Notice(
                "isolated_list",
                Message(
                    "{name} has no overlap with any other list. Check that it covers the same people and "
                    "that its records could be linked.",
                    name=name,
                ),
            )
        elif sizes[position] < SMALL_LIST:
            yield Notice("small_list", Message("{name} holds fewer than ten people.", name=name))
    for inner, outer in permutations(range(len(lists)), 2):
        twin_already_named = inner > outer and sizes[inner] == sizes[outer]
        if 1 < sizes[inner] == both[inner, outer] and not twin_already_named:
            yield Notice(
                "nested_list",
                Message(
                    "{inner} is nested in {outer}: everyone on the first is on the second. If it was copied "
                    "from there, it says nothing about who was missed.",
                    inner=lists[inner],
                    outer=lists[outer],
                ),
            )
    if recaptured(counts) < ENOUGH_RECAPTURED:
        yield Notice(
            "thin_overlap",
            Message(
                "The overlap is too thin to trust: the number of people on more than one list is only "
                "{count}, so a single wrong link would move the estimate a long way.",
                count=int(recaptured(counts)),
            ),
        )


def about_near_copy(lists: Sequence[str], counts: Floats) -> Iterator[Notice]:
    """That one list holds the others' people shows that it missed few only if they were made apart."""
    sizes = list_sizes(counts)
    outer = int(sizes.argmax())
    on_others = counts[1:].sum() - counts[1 << outer]
    shared = sizes[outer] - counts[1 << outer]
    if on_others > 0 and (
        shared > NEARLY_ALL * on_others or shared > NEARLY_ALL_BOTH_WAYS * max(sizes[outer], on_others)
    ):
        yield Notice(
            "near_copy",
            Message(
                "Nearly everyone on {inner} is also on {outer}. Either the second is nearly complete, or "
                "they draw on each other or on one source, and so miss the same deaths. Unless you know that "
                "they were kept apart, read the total as a lower limit and disregard its interval.",
                inner=" + ".join(name for at, name in enumerate(lists) if at != outer),
                outer=lists[outer],
            ),
        )


def about_copies(names: str) -> Notice:
    message = Message(
        "These lists agree so closely that they are taken to copy each other, and count as one source in "
        "the estimate: {names}.",
        names=names,
    )
    return Notice("copied_lists", message)


def about_dependence(pairs: list[dict[str, Any]]) -> Iterator[Notice]:
    strong = [
        p for p in pairs if p["dependent"] and abs(math.log(p["odds_ratio"])) >= math.log(STRONG_ODDS_RATIO)
    ]
    for pair in sorted(strong, key=lambda pair: -abs(math.log(pair["odds_ratio"])))[:MOST_OF_A_KIND]:
        yield Notice(
            "dependent_lists",
            Message(
                "Lists {i} and {j} ({first} and {second}) are dependent, with an odds ratio of {ratio:.2f}. "
                "An estimate that takes them as independent would be wrong.",
                i=int(pair["lists"][0], 16),
                j=int(pair["lists"][1], 16),
                first=pair["names"][0],
                second=pair["names"][1],
                ratio=pair["odds_ratio"],
            ),
        )


def about_pooling(modelled: Sequence[str]) -> Notice:
    message = Message(
        "At most {most} lists are modelled here, so the smallest are pooled and count as one: {names}.",
        most=len(modelled),
        names=modelled[-1],
    )
    return Notice("pooled_lists", message)


def about_fit(average: Average, rivals: list[float], result: dict[str, Any]) -> Iterator[Notice]:
    """`result` is the estimate so far: the headline's figures and whichever other methods were run."""
    seen, total = result["n_observed"], result["headline"]["total"]
    if total < seen + 0.5 and result["headline"]["variance_share"]["linkage"] > 0.5:
        yield Notice(
            "at_the_floor",
            Message(
                "The links are too doubtful to show who was missed, and the total has fallen to the number "
                "seen. Read it as a lower limit."
            ),
        )
    drawn = sum(result["linkage"]["overlap"].values()) if "linkage" in result else seen
    if result["headline"]["interval"][0] <= seen and seen - drawn > max(MOST_LEFT_APART * seen, 2):
        yield Notice(
            "seen_too_high",
            Message(
                "Records that probably have a partner, though no one partner is likely, are counted apart. "
                "So the {seen:,} people seen may be only about {drawn:,.0f}, and the total may lie below its "
                "interval. Review the doubtful links.",
                seen=seen,
                drawn=drawn,
            ),
        )
    if total > 2 * seen:
        yield Notice(
            "mostly_unseen",
            Message(
                "The lists overlap little, and hold only {share:.0%} of the estimated total. "
                "The rest is extrapolation that leans heavily on the models' assumptions. Check that they "
                "are lists of the same places and kinds of death.",
                share=seen / total,
            ),
        )
    if average.fit_probability < 0.001 and result["headline"]["method"] == "pinned_model":
        yield Notice(
            "poor_fit",
            Message(
                "The named model fits the overlaps badly, so its total and interval should not be trusted."
            ),
        )
    elif average.fit_probability < 0.001:
        yield Notice(
            "no_model_fits",
            Message("No model with an estimate fits the overlaps well, so the interval is too narrow."),
        )
    if average.overlaps_too_empty:
        yield Notice(
            "best_model_not_estimable",
            Message(
                "Some overlaps are empty, so the data alone cannot tell how far the lists depend on each "
                "other. The total leans on what is usual for such lists."
            ),
        )
    low, high = max(min([total, *rivals]), seen), max([total, *rivals])
    if high - seen > 1.5 * (low - seen) and high - low > 0.05 * total:
        yield Notice(
            "methods_disagree",
            Message(
                "Methods disagree: those that suit these data give totals from {low:,.0f} to {high:,.0f}.",
                low=low,
                high=high,
            ),
        )
    if (share := result["headline"]["variance_share"]["linkage"]) > 0.5:
        yield Notice(
            "linkage_dominates",
            Message(
                "{share:.0%} of the uncertainty comes from doubtful links. Reviewing them would narrow "
                "the interval.",
                share=share,
            ),
        )
    if missed := [row["list"] for row in result["hide_one_list"] or () if _clearly_missed(row)]:
        yield Notice(
            "hidden_list_missed",
            Message(
                "With a list hidden, the others should recover its known size. They failed to for {names}, "
                "so the assumption behind the total may fail too.",
                names=", ".join(missed),
            ),
        )


def _clearly_missed(row: dict[str, Any]) -> bool:
    """By a tenth, and by half as much again as the interval allows: one of several may miss by chance."""
    if row["covered"] is not False:
        return False
    error = abs(row["known"] - row["total"])
    allowed = abs(row["interval"][row["known"] > row["total"]] - row["total"])
    return error > max(1.5 * allowed, 0.1 * row["known"])


def rival_totals(counts: Floats, result: dict[str, Any]) -> Iterator[float]:
    """Of the other methods that suit the data. They all take a list's absence for a miss."""
    if count_lists(counts) > 2:
        coverage = coverage_estimates(counts[None])
        if coverage["C"][0] > ENOUGH_COVERAGE and not np.isnan(coverage["N"][0]):
            yield float(coverage["N"][0])
    if result.get("stepwise"):
        yield result["stepwise"]["total"]
    if result.get("graph_average"):
        yield result["graph_average"]["without_complete_graph"]["total"]
    if result.get("latent_class") and result["latent_class"]["chains_agree"]:
        yield result["latent_class"]["total"]


def about_unknown_strata(strata: Completed) -> Iterator[Notice]:
    if imputed := round(strata.published.sum()) - int(strata.known.sum()):
        yield Notice(
            "imputed_strata",
            Message(
                "People whose stratum is unknown ({count:,}) were shared among the strata like others on the "
                "same lists.",
                count=imputed,
            ),
        )


def about_strata(table: OverlapTable, headline: Headline) -> Iterator[Notice]:
    strata, grouping = headline.strata, headline.grouping
    people = strata.published.sum(axis=1)

    def names(which: Sequence[int]) -> str:
        shown = [" / ".join(value or "?" for value in strata.labels[one]) for one in which[:MOST_OF_A_KIND]]
        return ", ".join(shown) + (", …" if len(which) > MOST_OF_A_KIND else "")

    yield from about_unknown_strata(strata)
    if merged := sum(len(group) for group in grouping.fitted if len(group) > 1):
        yield Notice(
            "merged_strata",
            Message(
                "{merged} of {strata} strata were merged with others, as some are too thin to estimate "
                "alone. Their own totals are rough.",
                merged=merged,
                strata=len(people),
            ),
        )
    for position in np.flatnonzero(headline.suspect.any(axis=0)):
        yield Notice(
            "coverage_suspected",
            Message(
                "{name} holds nobody, or next to nobody, in {strata}. If it does not cover them, say so with "
                "`covers` in the study file.",
                name=table.lists[position],
                strata=names(np.flatnonzero(headline.suspect[:, position]).tolist()),
            ),
        )
    outside = ~strata.covered @ membership(len(table.lists)).T > 0
    if strays := int(strata.known[outside].sum()):
        yield Notice(
            "outside_coverage",
            Message(
                "Some people ({count:,}) are on a list that is said not to cover their place or time. They "
                "are counted, but that list's record of them is not used.",
                count=strays,
            ),
        )
    if borrowed := [one for group in grouping.borrowed for one in group]:
        yield Notice(
            "borrowed_strata",
            Message(
                "In {strata} the lists overlap too little for an estimate. They are taken to miss the same "
                "share of people there as elsewhere, which the data cannot test.",
                strata=names(borrowed),
            ),
        )
    if floors := [one for one in grouping.floors if people[one] > 0]:
        yield Notice(
            "floor_strata",
            Message(
                "In {strata} no estimate is possible, so only the people seen there are counted and the "
                "total is too low.",
                strata=names(floors),
            ),
        )
    paired = [one for group in grouping.fitted for one in group if headline.covered[one].sum() == 2]
    if paired and (list_sizes(strata.published.sum(axis=0)) > 0).sum() > 2:
        yield Notice(
            "two_list_strata",
            Message(
                "Only two lists cover {strata}, so their dependence cannot be measured there. It is taken "
                "from strata with more lists if there are any, and otherwise assumed away.",
                strata=names(paired),
            ),
        )
