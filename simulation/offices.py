"""The offices that keep registers: what each asks for, and how it writes it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from undercount.schemas.study import Calendar
from undercount.simulation.clerk import Clerk
from undercount.simulation.names import Texts
from undercount.simulation.scenario import Scenario
from undercount.simulation.spelling import ARABIC_KEYBOARD

PERSIAN_DIGITS = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
STILLBIRTH = "مرده زایی"
Page = dict[str, tuple[str, Texts]]  # field: header, cells


@dataclass(frozen=True)
class Office:
    name: str
    calendar: Calendar
    id_header: str
    write: Callable[[Clerk, Texts], Page]
    completeness: float
    duplicates: float
    unidentified: float = 0.0
    latin: bool = False
    stillbirths: dict[str, list[str]] = field(default_factory=dict)  # how it marks them; else it has none


def _translated(texts: Texts, letters: dict[int, int]) -> Texts:
    forms = {text: text.translate(letters) for text in set(texts)}
    return np.array([forms[text] for text in texts], object)


def _civil(clerk: Clerk, districts: Texts) -> Page:
    given, family = clerk.given_and_family()
    form = "{y}/{m:02}/{d:02}"
    return {
        "given_name": ("نام", given),
        "family_name": ("نام خانوادگی", family),
        "father_name": ("نام پدر", clerk.father(missing=0.06)),
        "sex": ("جنسیت", clerk.sex("مرد", "زن")),
        "national_id": ("شماره ملی", clerk.national_id(missing=0.08, zeros_lost=0.05)),
        "birth_date": ("تاریخ تولد", _translated(clerk.birth_date("jalali", form, 0.03), PERSIAN_DIGITS)),
        "death_date": (
            "تاریخ وفات",
            _translated(clerk.date(clerk.dead.died, "jalali", form), PERSIAN_DIGITS),
        ),
        "place": ("شهرستان", clerk.place(districts, elsewhere=0.03)),
    }


def _health(clerk: Clerk, districts: Texts) -> Page:
    given, family = clerk.given_and_family()
    form = "{y}-{m:02}-{d:02}"
    return {
        "given_name": ("given_name", _translated(given, ARABIC_KEYBOARD)),
        "family_name": ("surname", _translated(family, ARABIC_KEYBOARD)),
        "father_name": ("father_name", _translated(clerk.father(missing=0.15), ARABIC_KEYBOARD)),
        "sex": ("sex", clerk.sex("M", "F")),
        "national_id": ("national_id", clerk.national_id(missing=0.25, zeros_lost=0.4)),
        "birth_date": ("date_of_birth", clerk.birth_date("gregorian", form, missing=0.3)),
        "age": ("age", clerk.age(rounded=0.1, missing=0.03)),
        "death_date": ("date_of_death", clerk.date(clerk.dead.died, "gregorian", form)),
        "place": ("district", clerk.place(districts, elsewhere=0.07)),
        "cause": ("icd10", clerk.cause()),
    }


def _cemetery(clerk: Clerk, districts: Texts) -> Page:
    return {
        "full_name": ("نام و نام خانوادگی", clerk.full_name()),
        "father_name": ("نام پدر", clerk.father(missing=0.2)),
        "sex": ("جنس", clerk.sex("مذکر", "مونث")),
        "age": ("سن", clerk.age(rounded=0.3, missing=0.06, units=("روز", "ماه"))),
        "burial_date": ("تاریخ دفن", clerk.date(clerk.dead.buried, "jalali", "{y}/{m}/{d}")),
        "place": ("محل سکونت", clerk.place(districts, elsewhere=0.07)),
        "kind": ("نوع", np.array(["فوت", STILLBIRTH], object)[clerk.dead.stillborn.astype(int)]),
    }


def _hospital(clerk: Clerk, districts: Texts) -> Page:
    given, family = clerk.given_and_family()
    return {
        "given_name": ("First Name", given),
        "family_name": ("Last Name", family),
        "father_name": ("Father Name", clerk.father(missing=0.2)),
        "sex": ("Sex", clerk.sex("male", "female")),
        "national_id": ("National ID", clerk.national_id(missing=0.3, zeros_lost=0.2)),
        "age": ("Age", clerk.age(rounded=0.1, missing=0.05, units=("days", "months"))),
        "death_date": ("Date of Death", clerk.date(clerk.dead.died, "gregorian", "{d:02}/{m:02}/{y}")),
        "place": ("District", clerk.place(districts, elsewhere=0.07)),
    }


OFFICES = (
    Office("civil", "jalali", "شماره ثبت", _civil, completeness=0.62, duplicates=0.008),
    Office(
        "health", "gregorian", "certificate_no", _health, 0.58, 0.025, 0.002, stillbirths={"icd10": ["P95"]}
    ),
    Office("cemetery", "jalali", "شماره قبر", _cemetery, 0.5, 0.01, 0.003, stillbirths={"نوع": [STILLBIRTH]}),
    Office("hospital", "gregorian", "Record No", _hospital, 0.32, 0.02, 0.002, latin=True),
)
# Each is there only in the situation that it is filed under.
SPECIAL_OFFICES = {
    "infant-register": Office("infants", "gregorian", "case_no", _health, 0.8, 0.01),
    "injury-register": Office("forensic", "gregorian", "case_no", _health, 0.8, 0.01, 0.01),
}


def offices_of(scenario: Scenario) -> list[Office]:
    """With `two-registers` there is no health register, and so no dependence."""
    offices = [office for office in OFFICES if scenario.latin or not office.latin]
    if "two-registers" in scenario.situations:
        offices = [office for office in offices if office.name != "health"]
    return offices + [office for name, office in SPECIAL_OFFICES.items() if name in scenario.situations]
