"""The record: one row of a register, with its values read into common forms."""

import pyarrow as pa

NAME_FIELDS = ("given_name", "family_name", "full_name", "father_name")
PERSONAL_NAMES = (*NAME_FIELDS, "mother_name", "spouse_name")
DATE_FIELDS = ("birth_date", "death_date", "burial_date")
EXTRA_PREFIX = "extra_"
PLACE_PART_SEPARATOR = "|"


def _date_columns(field: str) -> list[tuple[str, pa.DataType]]:
    return [
        # The first and last day that the value can mean: equal for a whole date, null for no real date.
        (f"{field}_from", pa.date32()),
        (f"{field}_to", pa.date32()),
        # The parts in the register's own calendar, null where unknown. They are kept even when they
        # make no real date (month 13, 31 February), since a miswritten date is still evidence.
        (f"{field}_year", pa.int16()),
        (f"{field}_month", pa.int8()),
        (f"{field}_day", pa.int8()),
        # The day meant if day and month were written in each other's place; null where that is no date.
        (f"{field}_swapped", pa.date32()),
    ]


# Null means missing, a placeholder or unreadable. `extra` columns follow as `extra_NAME`, in folded text.
RECORD_SCHEMA = pa.schema(
    [
        ("register", pa.int8()),  # position in the study, from 0
        ("record_id", pa.string()),
        ("row", pa.int32()),  # position in the register's table of original values, from 0
        ("excluded", pa.bool_()),
        *((field, pa.string()) for field in PERSONAL_NAMES),  # as typed, trimmed; `linkage.names` reads them
        ("sex", pa.string()),  # "male" or "female"
        ("national_id", pa.string()),
        ("national_id_valid", pa.bool_()),  # null without a checksum scheme
        *(column for field in DATE_FIELDS for column in _date_columns(field)),
        ("age", pa.float32()),  # years as stated; a fraction where given in days or months
        ("place", pa.string()),  # folded, and mapped by the study's table of places
        ("cause", pa.string()),
        ("cause_group", pa.string()),
        ("place_parts", pa.string()),  # where the place is given in several columns: each, likewise
    ]
)
