"""Reads decisions that auditors made in a spreadsheet."""

from pathlib import Path

from undercount.audit.decisions.log import Verdict
from undercount.audit.decisions.proposals import Proposal
from undercount.linkage.registers.headers import find_header
from undercount.linkage.registers.tables import read_table, row_number
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

HEADERS = {
    "verdict": ("verdict", "decision", "تصمیم"),
    "left": ("left", "record_1", "record_a", "رکورد ۱"),
    "right": ("right", "record_2", "record_b", "رکورد ۲"),
    "by": ("by", "reviewer", "بازبین"),
    "why": ("why", "reason", "دلیل"),
}
VERDICTS: dict[str, Verdict] = {
    "same": "same",
    "different": "different",
    "unsure": "unsure",
    "یکی": "same",
    "متفاوت": "different",
    "نامطمین": "unsure",  # as `fold` writes it
}


def read_decision_file(path: Path, by: str = "", why: str = "") -> list[Proposal]:
    """`by` and `why` stand in for empty cells."""
    table = read_table(path, expect=[name for names in HEADERS.values() for name in names])
    found = {key: find_header(table.column_names, *names) for key, names in HEADERS.items()}
    if missing := [key for key in ("verdict", "left", "right") if not found[key]]:
        raise InputError(
            f"there is no column `{missing[0]}`", "Head the columns verdict, left, right, by and why.", path
        )
    proposals = []
    for position, row in enumerate(table.to_pylist()):
        cells = {key: (row[header] if header else None) or "" for key, header in found.items()}
        place = f"row {row_number(table, position)}"
        verdict = VERDICTS.get(fold(cells["verdict"]))
        if verdict is None:
            raise InputError(
                "the verdict is not understood",
                "Write same, different or unsure.",
                path,
                place,
                cells["verdict"],
            )
        signed = cells["by"] or by, cells["why"] or why
        proposals.append(Proposal(verdict, cells["left"], cells["right"], *signed, source=(path, place)))
    return proposals
