"""What each member of a team may do."""

from enum import StrEnum


class Role(StrEnum):
    """Each may do all that those before it may."""

    viewer = "viewer"  # sees the report
    reader = "reader"  # sees records
    auditor = "auditor"  # decides
    manager = "manager"  # withdraws others' decisions, draws blind audits, and reads the access log

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)
