"""Sentences that the report can say again in another language."""

from typing import Any, Self


class Message(str):
    """An English sentence that remembers the template and the values it was made from."""

    template: str
    values: dict[str, Any]
    code = ""

    def __new__(cls, template: str, /, **values: Any) -> Self:
        message = super().__new__(cls, template.format(**values))
        message.template = template
        message.values = values
        return message

    def coded(self, code: str) -> Self:
        """Names the kind of a warning, so that the report can weigh it against the others."""
        self.code = code
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values
