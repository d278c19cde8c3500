"""A clerk who writes the dead into a register, with the errors that clerks make.

Every rate is that of typical errors. Habits, such as a title or the spacing of a compound, are not errors
and do not grow with them.
"""

from collections.abc import Callable, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from undercount.schemas.calendars import calendar_parts
from undercount.schemas.study import Calendar
from undercount.simulation import names, spelling
from undercount.simulation.deaths import Deaths, Numbers, draw_given
from undercount.simulation.names import Texts

# Errors come together: a few records are written in haste, and the rest better than the average.
HASTY_SHARE, HASTY_RATE = 0.06, 3.0
UNNAMED_NEWBORNS = 0.5
ID_PLACEHOLDERS = ("0", "0000000000", "1111111111", "9999999999", "-")
Edit = Callable[[str, Random], str]


class Clerk:
    def __init__(
        self, rng: np.random.Generator, dead: Deaths, error_scale: float, unidentified: float, latin: bool
    ) -> None:
        self.rng, self.dead, self.latin = rng, dead, latin
        self.chance = Random(int(rng.integers(2**63)))
        careful = (1 - HASTY_SHARE * HASTY_RATE) / (1 - HASTY_SHARE)
        self.proneness = error_scale * np.where(self.habit(HASTY_SHARE), HASTY_RATE, careful)
        self.unidentified = self.errs(unidentified) & (dead.age >= 15)

    def habit(self, rate: float | NDArray) -> NDArray[np.bool_]:
        return self.rng.random(len(self.dead)) < rate

    def errs(self, rate: float | NDArray) -> NDArray[np.bool_]:
        return self.habit(rate * self.proneness)

    def one_of(self, choices: Sequence[str]) -> Texts:
        return np.array(choices, object)[self.rng.integers(len(choices), size=len(self.dead))]

    def given_and_family(self) -> tuple[Texts, Texts]:
        given, family = self._given(), self._family()
        swapped = self.errs(0.01)
        given, family = np.where(swapped, family, given), np.where(swapped, given, family)
        unknown = "Unknown" if self.latin else "مجهول الهویه"
        return np.where(self.unidentified, unknown, given), np.where(self.unidentified, "", family)

    def full_name(self) -> Texts:
        """As on a grave: with titles, in one cell."""
        given, family = self.given_and_family()
        late = np.where(self.dead.male, "مرحوم ", "مرحومه ").astype(object)
        pilgrim = np.where(
            self.dead.male,
            self.one_of(("حاج ", "حاج ", "کربلایی ", "مشهدی ")),
            self.one_of(("حاجیه ", "بانو ")),
        )
        titles = np.where(self.habit(0.25), late, "") + np.where(
            self.habit(0.2 * (self.dead.age > 45)), pilgrim, ""
        )
        return np.where(self.unidentified, given, titles + given + " " + family)

    def father(self, missing: float) -> Texts:
        pool = names.given_names(True)
        father = np.where(self.errs(0.012), pool.draw(self.rng, len(self.dead)), self.dead.father)
        return self._blank(self._as_heard(pool.spelt(self.latin)[father]), missing)

    def sex(self, male: str, female: str) -> Texts:
        written = np.array([female, male], object)[(self.dead.male ^ self.errs(0.01)).astype(int)]
        return np.where(self.errs(0.005), "", written)

    def national_id(self, missing: float, zeros_lost: float) -> Texts:
        dead = self.dead
        stem = np.where(self.errs(0.12) & (dead.age < 15), dead.fathers_id, dead.national_id)
        remainder = sum(stem // 10**place % 10 * (place + 2) for place in range(9)) % 11
        number = stem * 10 + np.where(remainder < 2, remainder, 11 - remainder)
        ids = np.array([f"{value:010}" for value in number.tolist()], object)
        self._edit(ids, self.errs(0.04), spelling.mistype_digits)
        self._edit(ids, self.errs(zeros_lost) & (stem < 10**8), lambda text, _: text.lstrip("0"))
        ids = np.where(self.errs(0.03), self.one_of(ID_PLACEHOLDERS), ids)
        never_issued = dead.stillborn | (self._unnamed() & (stem == dead.national_id))
        return self._blank(np.where(never_issued, "", ids), missing)

    def birth_date(self, calendar: Calendar, form: str, missing: float) -> Texts:
        year, month, day = self._miswritten(self.dead.born, calendar, 0.02)
        year = year + self.errs(0.025 * (self.dead.age > 10)) * self._either_way((1, 1, 1, 2, 3, 10))
        # Where only the year is known, one clerk writes noughts and another the first day of the year.
        vague = self.errs(np.where(self.dead.age > 60, 0.05, 0.01)) & (self.dead.age > 1)
        filler = self.habit(0.5).astype(int)
        month, day = np.where(vague, filler, month), np.where(vague, filler, day)
        return self._blank(_written(year, month, day, form), missing)

    def date(self, days: Numbers, calendar: Calendar, form: str) -> Texts:
        """A date of death or burial."""
        days = days + self.errs(0.06) * self._either_way((1, 1, 1, 1, 2, 2, 3, 7))
        year, month, day = self._miswritten(days, calendar, 0.008)
        day = np.where(self.errs(0.005), 0, day)
        return np.where(self.errs(0.005), "", _written(year - self.errs(0.0005), month, day, form))

    def age(self, rounded: float, missing: float, units: tuple[str, str] | None = None) -> Texts:
        """`units` are the words for days and months, for a clerk who gives infants' ages in them."""
        true = self.dead.age
        age = true + self.errs(0.14 * (true > 4)) * self._either_way((1, 1, 1, 1, 2, 2, 3))
        age = np.where(self.errs(rounded) & (true > 20), (age + 2) // 5 * 5, age)
        guess = np.maximum((true + self.rng.integers(-5, 15, len(true))) // 10 * 10, 20)
        written = _numerals(np.where(self.unidentified, guess, age))
        if units:
            days = self.dead.age_days[true == 0]
            in_days, in_months = _numerals(days) + f" {units[0]}", _numerals(days // 31) + f" {units[1]}"
            written[true == 0] = np.where(days < 31, in_days, in_months)
        return np.where(self.errs(missing), "", written)

    def place(self, districts: Texts, elsewhere: float) -> Texts:
        """`elsewhere` is how often the district is that of the hospital or grave, mostly the next one."""
        step = np.where(
            self.habit(0.7), self._either_way((1,)), self.rng.integers(len(districts), size=len(self.dead))
        )
        district = (self.dead.district + self.errs(elsewhere) * step) % len(districts)
        return np.where(self.errs(0.015), "", districts[district])

    def cause(self) -> Texts:
        """An ICD-10 code that suits the age."""
        dead = self.dead
        illness = (
            "I21",
            "I21",
            "I25",
            "I64",
            "I50",
            "I10",
            "C16",
            "C34",
            "C18",
            "E11",
            "J18",
            "J44",
            "N18",
            "G30",
        )
        cause = np.where(dead.age == 0, self.one_of(("P07", "P22", "P36", "Q24")), self.one_of(illness))
        cause = np.where(dead.injured, self.one_of(("V89", "V89", "V49", "X47", "W74", "W19")), cause)
        cause = np.where(self.errs(0.08), self.one_of(("R99", "R54", "I46")), cause)
        return np.where(dead.stillborn, "P95", cause)

    def _given(self) -> Texts:
        dead = self.dead
        # Some are known at home by quite another name than that on their papers.
        code = np.where(self.errs(0.008), draw_given(self.rng, dead.male), dead.given)
        given = np.empty(len(dead), object)
        for male in (True, False):
            given[dead.male == male] = names.given_names(male).spelt(self.latin)[code[dead.male == male]]
        nicknames = names.nicknames(self.latin)
        self._edit(given, self.errs(0.04), lambda text, _: nicknames.get(text, text))
        given = self._as_heard(given)
        titles = ("Seyed ", "Seyedeh ") if self.latin else ("سید ", "سیده ")
        descended = (dead.family % 12 == 1) & self.habit(0.6)
        given[descended] = np.where(dead.male[descended], *titles).astype(object) + given[descended]
        newborn = self.one_of(("Baby", "Newborn") if self.latin else ("نوزاد", "نوزاد", "بی نام", ""))
        return np.where(self.errs(0.005), "", np.where(self._unnamed(), newborn, given))

    def _family(self) -> Texts:
        dead, pool = self.dead, names.family_names()
        # A woman is sometimes entered under her husband's name.
        other = self.errs(np.where(dead.male | (dead.age < 18), 0.002, 0.012))
        family = pool.spelt(self.latin)[np.where(other, pool.draw(self.rng, len(dead)), dead.family)]
        self._edit(family, self.errs(0.04), spelling.drop_ending)
        if not self.latin:
            self._edit(family, self.habit(0.6), spelling.respace)
        kept = (dead.origin >= 0) & ~other & ~self.errs(0.25)
        family[kept] += " " + names.origins().spelt(self.latin)[dead.origin[kept]]
        return self._misspelt(family, 0.07)

    def _unnamed(self) -> NDArray[np.bool_]:
        """The same newborns in every register, since their parents had not yet named them."""
        dead = self.dead
        return dead.stillborn | ((dead.age_days < 7) & (dead.fathers_id % 100 < 100 * UNNAMED_NEWBORNS))

    def _as_heard(self, given: Texts) -> Texts:
        self._edit(given, self.errs(0.1), spelling.halve)
        compound = np.array([" " in name for name in given], bool)
        self._edit(given, compound, spelling.rejoin_latin if self.latin else spelling.respace)
        return self._misspelt(given, 0.055)

    def _misspelt(self, texts: Texts, rate: float) -> Texts:
        if self.latin:
            self._edit(texts, self.habit(0.3), spelling.romanise_otherwise)
        self._edit(texts, self.errs(rate), spelling.mistype)
        self._edit(texts, self.errs(rate / 10), spelling.mistype)
        return texts

    def _miswritten(self, days: Numbers, calendar: Calendar, rate: float) -> tuple[Numbers, Numbers, Numbers]:
        """At `rate` each: a wrong day, the month before or after, and day and month exchanged."""
        year, month, day = calendar_parts(days, calendar)
        day = np.where(self.errs(rate), self.rng.integers(1, 29, len(days)), day)
        month = np.clip(month + self.errs(rate) * self._either_way((1,)), 1, 12)
        swapped = self.errs(rate * 2) & (day <= 12)
        return year.astype(np.int64), np.where(swapped, day, month), np.where(swapped, month, day)

    def _either_way(self, steps: tuple[int, ...]) -> Numbers:
        return self.rng.choice([*steps, *(-step for step in steps)], len(self.dead))

    def _blank(self, texts: Texts, rate: float) -> Texts:
        return np.where(self.errs(rate) | self.unidentified, "", texts)

    def _edit(self, texts: Texts, where: NDArray[np.bool_], edit: Edit) -> None:
        texts[where] = [edit(text, self.chance) for text in texts[where]]


def _numerals(numbers: Numbers) -> Texts:
    values, position = np.unique(numbers, return_inverse=True)
    return np.array([str(value) for value in values], object)[position]


def _written(year: Numbers, month: Numbers, day: Numbers, form: str) -> Texts:
    stamps, position = np.unique(year * 10000 + month * 100 + day, return_inverse=True)
    dates = [form.format(y=stamp // 10000, m=stamp // 100 % 100, d=stamp % 100) for stamp in stamps.tolist()]
    return np.array(dates, object)[position]
