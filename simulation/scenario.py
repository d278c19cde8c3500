"""What kind of world to invent."""

from dataclasses import dataclass
from typing import Literal, get_args

from undercount.schemas.errors import InputError

Errors = Literal["none", "typical", "harsh"]
Dependence = Literal["strong", "weak", "none"]
Shape = Literal["ordinary", "one-district", "no-dates", "same-name", "one-day"]
Situation = Literal[
    "late-start",
    "two-late-starts",
    "gap",
    "missing-districts",
    "late-reports",
    "uneven",
    "two-registers",
    "infant-register",
    "injury-register",
]

ERROR_SCALE = {"none": 0.0, "typical": 1.0, "harsh": 2.2}
LOG_ODDS_RATIO = {"strong": 1.3, "weak": 0.4, "none": 0.0}  # between the first two registers
DEATHS_PER_DISTRICT = 2500


@dataclass(frozen=True)
class Scenario:
    deaths: int  # in the period; stillbirths and deaths just outside it come on top
    seed: int = 0
    errors: Errors = "typical"
    dependence: Dependence = "strong"
    latin: bool = False  # a fourth register, typed in Latin letters
    districts: int | None = None
    shape: Shape = "ordinary"
    situations: tuple[Situation, ...] = ()

    @property
    def n_districts(self) -> int:
        if self.shape == "one-district":
            return 1
        return self.districts or max(2, round(self.deaths / DEATHS_PER_DISTRICT))


def read_situations(text: str) -> tuple[Situation, ...]:
    """From names with commas between them."""
    names, known = {name.strip() for name in text.split(",")} - {""}, get_args(Situation)
    for name in sorted(names.difference(known))[:1]:
        raise InputError(f"There is no situation `{name}`", f"Choose among {', '.join(known)}.")
    return tuple(name for name in known if name in names)
