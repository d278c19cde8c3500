"""The error that bad input raises."""

from pathlib import Path

from undercount.schemas.passwords import hide_passwords


class InputError(ValueError):
    """Input that cannot be used. The program prints it and exits 2.

    `cause` and `remedy` never quote a cell of a register, because they reach logs and Prefect.
    An offending value goes in `example`, which only the user's own terminal shows.
    """

    others: tuple["InputError", ...] = ()  # further faults of the same file, for `check` to list

    def __init__(
        self,
        cause: str,
        remedy: str,
        file: Path | str | None = None,
        place: str | None = None,
        example: str | None = None,
    ) -> None:
        # A mistyped address is taken for a path or a key, and would be quoted whole.
        cause, place = hide_passwords(cause), place and hide_passwords(place)
        if file and (shown := hide_passwords(str(file))) != str(file):
            file = shown
        super().__init__(cause, remedy, file, place)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place
        self.example = example

    def rename(self, old: str, new: str) -> None:
        """Calls a file or folder by another name, wherever the message names it."""
        self.cause, self.remedy = self.cause.replace(old, new), self.remedy.replace(old, new)
        if self.file and old in str(self.file):
            self.file = str(self.file).replace(old, new)
        self.args = (self.cause, self.remedy, self.file, self.place)

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        what = f"{self.cause.rstrip('.')}. {self.remedy}"
        return f"{where}: {what}" if where else what


class UnreachableError(InputError):
    """A server does not answer, or the connection to it was lost. Waiting may cure it."""
