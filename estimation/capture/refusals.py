"""Why a well-formed table gets no number."""

from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.patterns import list_sizes, recaptured
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.wording import Message


def plain_obstacle(table: OverlapTable) -> Notice | None:
    """What rules out an estimate before any model is fitted."""
    counts = table.counts.sum(axis=0)
    sizes = list_sizes(counts)
    if not counts.any():
        return Notice("nobody", Message("Nobody was counted, so there is nothing to estimate from."))
    if (sizes > 0).sum() == 1:
        return Notice(
            "one_list",
            Message(
                "Only one list holds anybody. It takes the overlap of two or more to tell who was missed."
            ),
        )
    if not recaptured(counts):
        return Notice(
            "no_overlap",
            Message("Nobody is on two lists. With no overlap, any larger total fits the data better."),
        )
    if sizes.max() == counts.sum():
        return Notice(
            "nested",
            Message(
                "Everyone seen is on {name}, so the other lists are nested inside it. Either it is complete "
                "or they were copied from it: the overlaps give no information on who was missed.",
                name=table.lists[sizes.argmax()],
            ),
        )
    return None


def no_model(pinned: str | None) -> Notice:
    if pinned:
        return Notice(
            "model_not_estimable",
            Message(
                "Model {model} has no estimate for this table: an overlap that it needs is empty. "
                "Name another model, or none.",
                model=pinned,
            ),
        )
    return Notice("no_model", Message("The lists overlap too little for any model to have an estimate."))
