"""What a demographic command has to say."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from undercount.demography.methods.life_table import Sex
from undercount.demography.methods.results import Floats, plain
from undercount.demography.pages.sheet import Sheet
from undercount.demography.tables.age_table import ByAge
from undercount.demography.tables.count_table import CountTable
from undercount.schemas.errors import InputError

SEX_TITLES = {"male": "men", "female": "women", "both": "both sexes"}


@dataclass(frozen=True)
class Answer:
    figures: dict[str, Any]  # for JSON
    sheets: list[Sheet]

    def joined(self, other: "Answer") -> "Answer":
        warnings = [*self.figures.get("warnings", ()), *other.figures.get("warnings", ())]
        return Answer(self.figures | other.figures | {"warnings": warnings}, self.sheets + other.sheets)


def for_each_sex(table: CountTable, found: ByAge, work: Callable[[dict[str, Floats], Sex], Answer]) -> Answer:
    """The answer for the whole table and, under `by_sex`, for each sex where it has both."""
    apart = len(found.sexes) > 1
    with table.blamed():
        whole = work(found.together, "both" if apart else next(iter(found.sexes)))
    if not apart:
        return whole
    answers: dict[Sex, Answer] = {"both": whole}
    for sex, columns in found.sexes.items():
        try:
            answers[sex] = work(columns, sex)
        except InputError as error:
            raise InputError(error.cause, error.remedy, table.path, f"{sex} rows") from error
    sheets = [
        replace(sheet, title=f"{sheet.title}: {SEX_TITLES[sex]}")
        for sex, answer in answers.items()
        for sheet in answer.sheets
    ]
    return Answer(
        whole.figures | {"by_sex": {sex: plain(answers[sex].figures) for sex in found.sexes}}, sheets
    )
