"""Format versions of what is stored, and the way from an older one to today's.

What was published is never rewritten, since its hashes vouch for it. It is brought up to date as it is read.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from undercount.schemas.errors import InputError

Step = TypeVar("Step")


@dataclass(frozen=True)
class Format(Generic[Step]):
    """To change a format, raise `current` and add the step that leads from the version before."""

    current: int
    steps: Mapping[int, Step]  # by the version that each starts from

    def steps_from(self, found: object, file: Path) -> list[Step]:
        """The steps that bring `file` up to date. A version that has no way here is refused."""
        if isinstance(found, int) and found > self.current:
            raise InputError(
                f"It was written by a newer undercount (format {found}; this one reads up to {self.current})",
                "Upgrade undercount, or use another output folder.",
                file,
            )
        if not isinstance(found, int) or any(old not in self.steps for old in range(found, self.current)):
            raise InputError("Its format version is missing or unknown", "Restore it from a backup.", file)
        return [self.steps[old] for old in range(found, self.current)]
