"""Whether a death, known to the day or more vaguely, lies in a period."""

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.choosing import Spans
from undercount.schemas.calendars import day_number, period_calendar, period_days
from undercount.schemas.study import Calendar, Period, Study


def within(death: Spans, period: Period) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Who surely died in the period, and who may have. A person with no date may have."""
    start, end = (day_number(day) for day in period_days(period))
    surely = (death.first >= start) & (death.last <= end)
    return surely, ~death.known | ((death.last >= start) & (death.first <= end))


def study_calendar(study: Study) -> Calendar:
    """The period's calendar; with no period, the first that a register declares."""
    if study.period:
        return period_calendar(study.period)
    declared = [register.calendar for register in study.registers.values() if register.calendar]
    return declared[0] if declared else "gregorian"
