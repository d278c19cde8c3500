"""The ways in which two dates, or a date and an age, can agree, with how often they are expected to."""

from undercount.linkage.fields.comparison import NOT_COMPARED, Level

DAYS, MONTHS, YEARS, BURIAL, DATE_AND_AGE, AGES = range(6)

# The scale of a level that is a fixed run of days needs no measuring.
_DAYS_SPANNED = {
    **dict.fromkeys(
        ["buried the same day", "buried the next day", "buried two days later", "buried three days later"], 1
    ),
    "buried within ten days": 7,
    "buried just before the death": 3,
    "one day apart": 2,
    "two or three days apart": 4,
}


def _group(group: int, *entries: tuple[str, float, bool]) -> tuple[Level, ...]:
    return tuple(
        Level(label, prior, alike, group, _DAYS_SPANNED.get(label)) for label, prior, alike in entries
    )


_DATE_LEVELS = (
    NOT_COMPARED,
    Level("same", 0.84, alike=True, scale=1),
    *_group(
        DAYS,
        ("day and month swapped", 0.01, True),
        ("one day apart", 0.025, True),
        ("two or three days apart", 0.015, True),
        ("one digit of the day differs", 0.015, True),
        ("within ten days", 0.008, True),
        ("within a month", 0.01, True),
        ("only the month differs", 0.02, True),
        ("exactly a year apart", 0.012, True),
        ("one digit of the year differs", 0.01, True),
        ("only the year differs", 0.004, True),
        ("same year, one on its first day", 0.004, True),
        ("two digits differ", 0.003, False),
        ("within about a year", 0.008, False),
        ("within five years", 0.003, False),
        ("different", 0.002, False),
        ("a child and an adult", 0.0002, False),
    ),
    *_group(
        MONTHS,
        ("same month", 0.82, True),
        ("neighbouring months", 0.07, True),
        ("within about a year", 0.08, False),
        ("different", 0.03, False),
    ),
    *_group(YEARS, ("same year", 0.88, True), ("neighbouring years", 0.09, True), ("different", 0.03, False)),
)
_BURIAL_LEVELS = _group(
    BURIAL,
    ("buried the same day", 0.3, True),
    ("buried the next day", 0.38, True),
    ("buried two days later", 0.14, True),
    ("buried three days later", 0.05, True),
    ("buried within ten days", 0.05, True),
    ("buried just before the death", 0.015, True),
    ("day and month swapped", 0.005, True),
    ("within a month", 0.02, False),
    ("only the month differs", 0.015, False),
    ("only the year differs", 0.005, False),
    ("different", 0.008, False),
)
_AGE_OUTCOMES = (
    ("same age", 0.6, True),
    ("a rounded age", 0.12, True),
    ("a year older", 0.13, True),
    ("a year younger", 0.06, True),
    ("two years apart", 0.035, True),
    ("up to five years apart", 0.03, False),
    ("up to ten years apart", 0.01, False),
    ("different", 0.004, False),
    ("a child and an adult", 0.0003, False),
)
DEATH_LEVELS = _DATE_LEVELS + _BURIAL_LEVELS
BIRTH_LEVELS = _DATE_LEVELS + _group(DATE_AND_AGE, *_AGE_OUTCOMES) + _group(AGES, *_AGE_OUTCOMES)
